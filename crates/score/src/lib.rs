//! Notes and parts: reading, writing, selecting, and turning them into templates and masks.
//!
//! [`Score::read`] takes MIDI, MusicXML or a note list. Times are seconds and pitches MIDI numbers.
//! Each part of a score becomes one stem, and [`Score::regroup`] makes any group of notes a part.
//!
//! ```
//! use unbraid_score::Score;
//!
//! let list = "Start;Duration;Pitch;Velocity;Instrument
//!     0,0;2,0;E3;50;lh
//!     0,0;1,5;B4;70;rh
//!     1,5;0,5;C5;60;rh";
//! let score = Score::from_bytes(list.as_bytes(), "prelude.csv")?;
//! assert_eq!(score.parts()[0].name, "left");
//!
//! let stems = score.regroup(&["top=hand:right,pitch:C5-".parse()?])?;
//! assert!(stems.to_csv().ends_with("0.0000,1.5000,71,70,other\n1.5000,2.0000,72,60,top\n"));
//! # Ok::<(), unbraid_score::Error>(())
//! ```

mod beats;
mod drums;
mod error;
mod form;
mod hands;
mod inharmonicity;
mod instruments;
mod limits;
mod model;
mod notation;
mod note;
mod pitch;
mod read;
mod score;
mod select;
pub mod text;
mod write;

pub use beats::{Beat, BeatGrid, Metre};
pub use drums::{drum_articulation, drum_key, drum_part};
pub use error::Error;
pub use form::{Form, Section};
pub use model::{Component, ComponentKind, Grid, ModelSettings, NoteModel};
pub use note::Note;
pub use pitch::name as pitch_name;
pub use score::{Part, Score};
pub use select::{Grouping, StemSpec};

pub use inharmonicity::{inharmonicity, partial_ratio};
pub use notation::{Notation, WrittenBar, WrittenBars, WrittenPlace};
