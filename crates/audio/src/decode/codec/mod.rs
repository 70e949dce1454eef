//! From packets to blocks of samples, whatever the container.

pub(super) mod decoder;
pub(super) mod delay;
mod opus;
pub(super) mod pcm;
mod sbr;
