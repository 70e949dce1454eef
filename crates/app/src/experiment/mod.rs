//! Studies: methods × tracks × seeds from one config, stored job by job, summed up and reported.

mod claim;
mod claims;
mod config;
mod data;
mod findings;
mod formats;
mod job;
mod joint;
mod measure;
mod oracle;
mod pipeline;
mod publish;
mod repeats;
mod run;
mod runner;
mod shard;
mod statistics;
mod store;
mod study;
mod summary;
mod tables;
mod task;
mod toml_text;
mod variant;

pub use self::shard::Shard;
pub use self::study::Experiment;
pub use self::summary::Summary;
