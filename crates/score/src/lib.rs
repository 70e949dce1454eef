//! Notes and parts: reading, selecting, aligning, and turning them into templates and masks.

mod align;
mod drums;
mod error;
mod form;
mod hands;
mod instruments;
mod limits;
mod model;
mod note;
mod pitch;
mod read;
mod score;
mod select;
pub mod text;
mod write;

pub use align::{AlignSettings, Alignment, Passage, align};
pub use drums::{drum_key, drum_part};
pub use error::Error;
pub use form::{Form, Section};
pub use model::{Component, ComponentKind, Grid, ModelSettings, NoteModel};
pub use note::Note;
pub use score::{Part, Score};
pub use select::{Grouping, StemSpec};
