//! Standard MIDI Files of formats 0, 1 and 2, bare or wrapped as RMID or MacBinary.

mod channel;
mod chunks;
mod clock;
mod events;
mod key_switches;
mod keys;
mod sysex;
mod track;

use std::collections::BTreeMap;

use super::draft::{Draft, Source};
use super::fault::Result;
use super::pedal::{self, Pedal};
use super::warnings::Warnings;
use crate::encoding;
use crate::instruments::is_keyboard;
use crate::words::one_line;
use channel::{Changes, Channels};
use chunks::File;
pub(super) use chunks::find;
use clock::{Clock, DEFAULT_TEMPO};
use events::{Event, Message, Track};
use track::NoteReader;

pub(super) fn read(bytes: &[u8]) -> Result<Draft> {
    let mut warnings = Warnings::default();
    let mut file = chunks::parse(bytes, &mut warnings)?;
    if file.format == 2 {
        put_in_sequence(&mut file.tracks);
    }
    let clock = Clock::new(&mut file, &mut warnings)?;
    let keys = file.events().filter(|e| matches!(e.1, Event::Channel(_, Message::Key { .. })));
    warnings.check_damage(keys.count())?;
    let channels = channel::read(&file, &mut warnings);
    let mut draft = Draft { warnings: std::mem::take(&mut file.warnings), ..Draft::default() };
    let mut reader = NoteReader {
        file: &file,
        clock: &clock,
        channels: &channels,
        draft: &mut draft,
        warnings: &mut warnings,
    };
    for (index, source) in track_names(&file).enumerate() {
        reader.add_track(index, source)?;
    }
    draft.warnings.extend(clock.locate(warnings, &file));
    key_switches::leave_out(&mut draft);
    apply_pedals(&mut draft, &file, &channels, &clock);
    draft.has_pedal &= !clock.is_engraved(&file);
    draft.bars = clock.bars(&file);
    Ok(draft)
}

/// The tracks of format 2 are pieces of their own, played one after the other.
fn put_in_sequence(tracks: &mut [Track]) {
    let mut start = 0;
    for track in tracks {
        track.events.insert(0, (0, Event::Tempo(DEFAULT_TEMPO)));
        track.events.iter_mut().for_each(|event| event.0 += start);
        track.last_tick += start;
        start = track.last_tick;
    }
}

/// Each track's name and instrument, decoded with one code page for the file.
fn track_names<'a>(file: &'a File) -> impl Iterator<Item = Source> + 'a {
    let names = file.tracks.iter().flat_map(|track| [track.name, track.instrument]);
    let undecoded: Vec<_> = names.filter(|name| std::str::from_utf8(name).is_err()).collect();
    let code_page = encoding::detect_code_page(&undecoded.join(&b'\n'));
    let decode = move |name| one_line(&encoding::decode(name, Some(code_page)));
    file.tracks.iter().map(move |track| Source {
        instrument: decode(track.instrument),
        ..Source::named(decode(track.name))
    })
}

fn apply_pedals(draft: &mut Draft, file: &File, channels: &Channels, clock: &Clock) {
    let end = clock.seconds(file.tracks.iter().map(|track| track.last_tick).max().unwrap_or(0));
    let pedal = |changes: &Changes<bool>| {
        let timed = changes.iter().map(|&(tick, is_down)| (clock.seconds(tick), is_down));
        Pedal::new(timed.collect(), end)
    };
    let mut pedals: BTreeMap<_, _> = channels
        .iter()
        .map(|(key, set)| (*key, [&set.sustain, &set.sostenuto].map(pedal)))
        .collect();
    pedals.retain(|_, pedals| pedals.iter().any(Pedal::is_used));
    // A piano has one set of pedals, though its hands may be on two channels.
    let is_one_piano =
        pedals.len() == 1 && draft.notes.iter().all(|note| note.program.is_none_or(is_keyboard));
    for note in draft.notes.iter_mut().filter(|note| !note.is_percussive) {
        let track = note.track.and_then(|track| file.tracks.get(usize::from(track) - 1));
        let key = track.zip(note.channel).map(|(track, channel)| (track.port, channel - 1));
        let own = key.and_then(|key| pedals.get(&key));
        if let Some([sustain, sostenuto]) = own.or(pedals.values().next().filter(|_| is_one_piano))
        {
            sostenuto.sostenuto(note);
            sustain.sustain(note);
            draft.has_pedal |= sustain.is_used();
        }
    }
    pedal::stop_at_restrikes(&mut draft.notes);
}
