//! The bundled prelude, for a first visit.

use std::fs;

use axum::extract::State;
use axum::response::Response;

use super::upload::accepted;
use super::{Shared, blocking};
use crate::refusal::Result;
use crate::store::{RECORDING, Record, SCORE};

const TITLE: &str = "Chopin: Prélude in E minor, Op. 28 No. 4";
const FILES: [(&str, &[u8]); 2] = [
    (RECORDING, include_bytes!("../../example/mix.flac")),
    (SCORE, include_bytes!("../../example/score.musicxml")),
];

pub(super) async fn add(State(library): Shared) -> Result<Response> {
    blocking(move || {
        if let Some(id) = library.example()? {
            return accepted(&id);
        }
        let scratch = library.store.scratch()?;
        FILES
            .iter()
            .try_for_each(|(name, content)| fs::write(scratch.path().join(name), content))?;
        let mut record =
            Record::new(TITLE.into(), "prelude.flac".into(), Some("prelude.musicxml".into()));
        record.example = true;
        accepted(&library.add(record, scratch)?)
    })
    .await
}
