//! Builds the bytes of score files, and shortens what is read from them.

use std::io::{Cursor, Write};

use unbraid_score::Score;

/// One MIDI event: ticks since the last, and its bytes.
pub(crate) type Event = (u32, Vec<u8>);

pub(crate) fn read(bytes: impl AsRef<[u8]>) -> Score {
    Score::from_bytes(bytes.as_ref(), "sample").unwrap()
}

#[track_caller]
pub(crate) fn assert_refused(bytes: impl AsRef<[u8]>, cause: &str) {
    let message = Score::from_bytes(bytes.as_ref(), "sample").unwrap_err().to_string();
    assert!(message.starts_with("sample: ") && message.contains(cause), "{message}");
}

#[track_caller]
pub(crate) fn assert_warns(score: &Score, about: &str) {
    assert!(
        score.warnings().iter().any(|warning| warning.contains(about)),
        "{:?}",
        score.warnings()
    );
}

pub(crate) fn milliseconds(seconds: f64) -> u32 {
    (seconds * 1000.0).round() as u32
}

/// Start and end in milliseconds, and pitch.
pub(crate) fn spans(score: &Score) -> Vec<(u32, u32, u8)> {
    score.notes().iter().map(|n| (milliseconds(n.start), milliseconds(n.end), n.pitch)).collect()
}

/// Each part's name with its pitches in order of time: `left 48 50; right 72`.
pub(crate) fn parts(score: &Score) -> String {
    let part = |(index, part): (usize, &unbraid_score::Part)| {
        let notes = score.notes().iter().filter(|note| note.part == index);
        notes.fold(part.name.clone(), |text, note| format!("{text} {}", note.pitch))
    };
    score.parts().iter().enumerate().map(part).collect::<Vec<_>>().join("; ")
}

pub(crate) fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

pub(crate) fn on(ticks: u32, channel: u8, pitch: u8) -> Event {
    (ticks, vec![0x90 | channel, pitch, 100])
}

pub(crate) fn off(ticks: u32, channel: u8, pitch: u8) -> Event {
    (ticks, vec![0x80 | channel, pitch, 0])
}

pub(crate) fn name(text: impl AsRef<[u8]>) -> Event {
    (0, [&[0xFF, 3, text.as_ref().len() as u8], text.as_ref()].concat())
}

pub(crate) fn tempo(ticks: u32, microseconds: u32) -> Event {
    (ticks, [&[0xFF, 0x51, 3], &microseconds.to_be_bytes()[1..]].concat())
}

/// A track of one note from 0 to 500 ms.
pub(crate) fn track(title: &str, channel: u8, program: u8, pitch: u8) -> Vec<Event> {
    vec![
        name(title),
        (0, vec![0xC0 | channel, program]),
        on(0, channel, pitch),
        off(500, channel, pitch),
    ]
}

pub(crate) fn chunk(kind: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [kind, &(body.len() as u32).to_be_bytes()[..], body].concat()
}

/// A file whose ticks are milliseconds at the default tempo.
pub(crate) fn midi(format: u8, tracks: &[Vec<Event>]) -> Vec<u8> {
    let [high, low] = (tracks.len() as u16).to_be_bytes();
    let mut bytes = chunk(b"MThd", &[0, format, high, low, 1, 244]);
    for events in tracks {
        let mut body = Vec::new();
        for (ticks, event) in events {
            let groups = [21, 14, 7].into_iter().filter(|shift| ticks >> shift > 0);
            body.extend(groups.map(|shift| (ticks >> shift) as u8 | 0x80));
            body.push(*ticks as u8 & 0x7F);
            body.extend(event);
        }
        body.extend([0, 0xFF, 0x2F, 0]);
        bytes.extend(chunk(b"MTrk", &body));
    }
    bytes
}

/// A note such as `C4`, `quarters` long where a quarter is one division.
pub(crate) fn note(pitch: &str, quarters: u32, more: &str) -> String {
    let (step, octave) = pitch.split_at(1);
    let pitch = format!("<pitch><step>{step}</step><octave>{octave}</octave></pitch>");
    format!("<note>{pitch}<duration>{quarters}</duration>{more}</note>")
}

/// A score of parts, each given as the inside of its `<score-part>` and of each of its bars.
pub(crate) fn ensemble(parts: &[(&str, &[String])]) -> String {
    let (mut list, mut music) = (String::new(), String::new());
    for (id, (description, bars)) in parts.iter().enumerate() {
        list += &format!("<score-part id='P{id}'>{description}</score-part>");
        music += &format!("<part id='P{id}'>\n");
        for (number, bar) in (1..).zip(*bars) {
            music += &format!("<measure number='{number}'>{bar}</measure>\n");
        }
        music += "</part>";
    }
    format!("<score-partwise><part-list>{list}</part-list>{music}</score-partwise>")
}

pub(crate) fn flute(bars: &[String]) -> String {
    ensemble(&[("<part-name>Flûte</part-name>", bars)])
}

pub(crate) fn archive(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for &(name, contents) in files {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(contents).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
