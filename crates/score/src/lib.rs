//! Notes and parts: reading, selecting, aligning, and turning them into templates and masks.

mod align;
mod error;
mod form;
mod limits;
mod note;
mod score;

pub use align::{AlignSettings, Alignment, Passage, align};
pub use error::Error;
pub use form::{Form, Section};
pub use note::Note;
pub use score::{Part, Score};
