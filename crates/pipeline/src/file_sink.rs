//! Where exported files go.

use std::ops::Deref;

use crate::Result;

/// Takes named files, be it into a folder, an archive or memory.
pub trait FileSink {
    /// Adds the file `name`, which is relative and has `/` between its folders.
    fn add_file(&self, name: &str, contents: &[u8]) -> Result<()>;
}

impl<P: Deref<Target: FileSink>> FileSink for P {
    fn add_file(&self, name: &str, contents: &[u8]) -> Result<()> {
        (**self).add_file(name, contents)
    }
}
