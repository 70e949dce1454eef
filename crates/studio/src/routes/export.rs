//! Downloads.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::State;
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_LENGTH, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use tokio_util::io::ReaderStream;
use unbraid_pipeline::safe_file_name;

use super::{Shared, blocking};
use crate::refusal::Result;
use crate::store::Id;

pub(super) async fn stems(State(library): Shared, id: Id) -> Result<Response> {
    let piece = library.ready(&id)?;
    let headers = attachment(&piece.title, " stems.zip", "application/zip");
    // It is dropped with this request if the browser stops waiting.
    let request = Arc::new(());
    let waiting = Arc::downgrade(&request);
    let archive = blocking(move || {
        piece.stem_archive(library.store.scratch()?.path(), || waiting.strong_count() > 0)
    });
    let archive = archive.await?;
    let length = [(CONTENT_LENGTH, archive.metadata()?.len())];
    let content = ReaderStream::with_capacity(tokio::fs::File::from(archive), 1 << 20);
    Ok((headers, length, Body::from_stream(content)).into_response())
}

pub(super) async fn midi(State(library): Shared, id: Id) -> Result<Response> {
    let piece = library.ready(&id)?;
    let headers = attachment(&piece.title, ".mid", "audio/midi");
    Ok((headers, blocking(move || piece.midi()).await?).into_response())
}

pub(super) async fn chart(State(library): Shared, id: Id) -> Result<Response> {
    let piece = library.ready(&id)?;
    let headers = attachment(&piece.title, ".musicxml", "application/vnd.recordare.musicxml+xml");
    Ok((headers, blocking(move || piece.chart()).await?).into_response())
}

/// The headers of a download named `title` and `ending`, as RFC 6266 has them.
fn attachment(title: &str, ending: &str, kind: &str) -> [(axum::http::HeaderName, String); 2] {
    let name = safe_file_name(title) + ending;
    let ascii = name.replace(|letter: char| !letter.is_ascii(), "_");
    let escape = |byte: u8| match byte.is_ascii_alphanumeric() || byte == b'.' {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    let escaped: String = name.bytes().map(escape).collect();
    let disposition = format!("attachment; filename=\"{ascii}\"; filename*=UTF-8''{escaped}");
    [(CONTENT_TYPE, kind.into()), (CONTENT_DISPOSITION, disposition)]
}
