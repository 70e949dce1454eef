#![doc = include_str!("../README.md")]

mod curves;
mod explanation;
mod matrices;
mod page;
mod picture;
mod pitches;
mod portable;
mod report;
mod sound;
mod spectra;
mod table;
mod take;

pub use self::page::{Chart, Line, PAGE, Page, Track};
pub use self::picture::ASSETS;
pub use self::portable::DrawnAnalysis;
pub use self::report::Report;
pub use self::table::Table;
pub use self::take::Take;
