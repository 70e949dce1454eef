//! Data sets: which files make up each track.

mod config;
mod discover;
mod drum_sets;
mod layouts;
mod material;
mod track;

pub(super) use self::config::DataConfig;
pub(super) use self::material::Material;
pub(super) use self::track::Track;
