//! Settings from TOML: the user's keys override the preset of the chosen recipe and method, so
//! flags, keyword arguments and experiment configs all fill the same typed values.

mod explain;
mod preset;
mod range;
mod table;
mod version_1;

pub use self::preset::Settings;
pub(crate) use self::preset::{Preset, PresetName};
pub use self::range::check;
pub(crate) use self::table::choice;
pub use self::table::{deserialize, merge, parse_table};
pub use self::version_1::migrate_version_1;
