//! Output that appears whole or not at all, and never in place of an input.

mod commit;
mod file_kind;
mod fingerprint;
mod folder;
mod manifest;
mod names;
mod origin;
mod single_file;
mod staging;
mod stem_folder;
mod swap;

pub use self::commit::Committed;
pub use self::file_kind::FileKind;
pub use self::folder::Output;
pub use self::single_file::write_file;
pub(crate) use self::single_file::{check_file, replace_file};
pub(crate) use self::stem_folder::StemFolder;
