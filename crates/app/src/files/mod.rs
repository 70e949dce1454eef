//! The pipeline's inputs and results as files.

pub(crate) mod evaluation;
mod factorize;
pub(crate) mod folder;
pub(crate) mod kit;
mod separate;
mod stems;

pub use self::evaluation::Evaluation;
pub use self::factorize::factorize;
pub use self::kit::read_kit;
pub use self::separate::separate_files;
pub use self::stems::StemFiles;
