//! Which file holds the running code.

use std::path::PathBuf;
use std::sync::OnceLock;

static LIBRARY: OnceLock<PathBuf> = OnceLock::new();

/// Says that unbraid is this shared library, loaded by another program such as Python. A study then
/// tells by that file whether its stored jobs are of this build.
pub fn set_library_path(path: PathBuf) {
    LIBRARY.get_or_init(|| path);
}

pub(crate) fn path() -> Option<PathBuf> {
    LIBRARY.get().cloned().or_else(|| std::env::current_exe().ok())
}
