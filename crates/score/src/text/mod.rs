//! The former names of [`crate::csv_cell`] and [`crate::read_text`].

mod limited;

pub use self::limited::{Limited, read_limited};
pub use crate::csv_cell;

/// Decodes as [`crate::read_text`] does.
pub fn decode(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    crate::encoding::decode(bytes, None)
}
