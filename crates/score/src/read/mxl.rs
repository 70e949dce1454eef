//! Compressed MusicXML: a zip archive whose manifest names the score.

use std::io::{Cursor, Read};

use zip::ZipArchive;

use super::fault::{Fault, Result, within};
use super::foreign;
use super::xml::{self, Element};
use crate::limits::{MAX_ARCHIVE_ENTRIES, MAX_FILE_BYTES};

const MANIFEST: &str = "META-INF/container.xml";

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

/// The text of the score inside the archive.
pub(super) fn unpack(bytes: &[u8]) -> Result<String> {
    // Opening lists every entry, and tries each directory that it finds.
    let records = bytes
        .windows(4)
        .filter(|mark| matches!(*mark, b"PK\x01\x02" | b"PK\x05\x06" | b"PK\x06\x06"));
    within(records.count(), MAX_ARCHIVE_ENTRIES, "files in an .mxl")?;
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let names: Vec<String> = (0..archive.len())
        .map(|index| {
            Ok(archive.by_index_raw(index).map_err(damaged)?.name().map_err(damaged)?.to_string())
        })
        .collect::<Result<_>>()?;
    if let Some(fault) = foreign::by_archive_entries(&names) {
        return Err(fault);
    }
    let index_of = |wanted: &str| names.iter().position(|name| name.eq_ignore_ascii_case(wanted));
    let mut listed = None;
    if let Some(index) = index_of(MANIFEST) {
        let text = entry(&mut archive, index)?;
        let manifest = xml::parse(&text)?;
        let root = manifest.descendants().find(|node| node.is("rootfile"));
        listed = root.and_then(|root| root.attribute("full-path")).and_then(index_of);
    }
    let is_score = |name: &String| {
        let name = name.to_lowercase();
        (name.ends_with(".xml") || name.ends_with(".musicxml"))
            && !["meta-inf/", "__macosx/", "["].iter().any(|start| name.starts_with(start))
    };
    let index = listed.or_else(|| names.iter().position(is_score)).ok_or_else(|| {
        Fault::Unsupported(
            "the archive holds no MusicXML; export the score as MusicXML or MIDI".into(),
        )
    })?;
    entry(&mut archive, index)
}

fn entry(archive: &mut Archive, index: usize) -> Result<String> {
    let file = archive.by_index(index).map_err(damaged)?;
    within(usize::try_from(file.size()).unwrap_or(usize::MAX), MAX_FILE_BYTES, "unpacked bytes")?;
    // The stated size may be wrong.
    let mut bytes = Vec::new();
    file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(damaged)?;
    within(bytes.len(), MAX_FILE_BYTES, "unpacked bytes")?;
    Ok(xml::decode(&bytes))
}

fn damaged(cause: impl std::fmt::Display) -> Fault {
    Fault::Malformed(format!("the archive cannot be unpacked ({cause}); export the score again"))
}
