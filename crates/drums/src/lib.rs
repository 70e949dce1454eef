//! Drums: kits of recorded strokes, onset detection, tempo, and templates for NMFD.
//!
//! `unbraid-pipeline` puts these together to split a recording into one stem per drum.
//!
//! ```
//! use unbraid_drums::Kit;
//! use unbraid_audio::Recording;
//! use unbraid_dsp::Audio;
//!
//! let thud = (0..8000).map(|n| (n as f32 * 0.05).cos() * (n as f32 / -800.0).exp());
//! let kick = Recording::from(Audio::mono_signal(8000, thud.collect())?);
//! let kit = Kit::from_samples([("Bass drum 1", kick)])?;
//! assert_eq!(kit.drums(), [("kick".to_owned(), 1)]);
//! assert_eq!(Kit::from_bytes(&kit.to_bytes()?)?, kit);
//! # Ok::<(), unbraid_drums::Error>(())
//! ```

mod error;

// The hidden modules are shared with unbraid's other crates, and may change in any release.
#[doc(hidden)]
pub mod accompaniment;
#[doc(hidden)]
pub mod beats;
#[doc(hidden)]
pub mod detect;
#[doc(hidden)]
pub mod drum_set;
#[doc(hidden)]
pub mod kit;
#[doc(hidden)]
pub mod kit_changes;
#[doc(hidden)]
pub mod pooling;
#[doc(hidden)]
pub mod templates;
#[doc(hidden)]
pub mod tempo;
#[doc(hidden)]
pub mod waveforms;

use error::Result;
pub use error::{Error, KitFault};
#[doc(inline)]
pub use kit::Kit;
