//! The claims that a config states, judged on the study's results.

mod stored;
mod table;
mod values;
