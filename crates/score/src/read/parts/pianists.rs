//! Joins the tracks and written parts that belong to one pianist.

use crate::Note;
use crate::hand::Hand;
use crate::hands::{self, Register};
use crate::instruments::is_keyboard;
use crate::read::draft::{Draft, Source};
use crate::words::{is_among, lower_case_words};

/// A one-staff piano part beside a two-staff part of the same name is that piano's third staff.
pub(super) fn join_extra_staves(draft: &mut Draft) {
    // For each source, the notes of its left hand, its right hand and neither.
    let mut registers = vec![[Register::default(); 3]; draft.sources.len()];
    for note in &draft.notes {
        registers[note.part][note.hand.map_or(2, |hand| hand as usize)].add(note.pitch);
    }
    let has_hands = |index: usize| registers[index][..2].iter().any(|hand| !hand.is_empty());
    let is_piano = |source: &Source| {
        hands::names_keyboard(&source.name)
            || source.name.is_empty() && hands::names_keyboard(&source.instrument)
    };
    let main_part = |extra: usize| {
        let source = &draft.sources[extra];
        let is_same_piano = |main: &usize| {
            let other = draft.sources.get(*main).filter(|other| is_piano(other));
            other.is_some_and(|other| source.name.is_empty() || source.name == other.name)
                && has_hands(*main)
        };
        let main = [extra.wrapping_sub(1), extra + 1].into_iter().find(is_same_piano);
        let main = main.filter(|_| is_piano(source) && !source.is_sung && !has_hands(extra))?;
        let distance =
            |hand: Hand| (registers[main][hand as usize].mean() - registers[extra][2].mean()).abs();
        let is_left = distance(Hand::Left) < distance(Hand::Right);
        Some((main, if is_left { Hand::Left } else { Hand::Right }))
    };
    let joined: Vec<_> = (0..draft.sources.len()).map(main_part).collect();
    move_notes(draft, &joined);
    if joined.iter().any(Option::is_some) {
        let warning = "a piano's third staff is a part of its own in the file; it went to the \
            hand of the nearer register";
        draft.warnings.push(warning.into());
    }
}

/// `joined` has, for each source whose notes move, the source and the hand that they go to.
fn move_notes(draft: &mut Draft, joined: &[Option<(usize, Hand)>]) {
    for note in &mut draft.notes {
        if let Some((source, hand)) = joined[note.part] {
            note.part = source;
            note.hand = Some(hand);
        }
    }
}

/// One piano track.
struct Track {
    source: usize,
    /// Its name without the hand.
    pianist: String,
    hand: Option<Hand>,
    channel: Option<u8>,
    register: Register,
}

/// Where several pianists have a track for each hand, makes one source with two hands of each.
pub(super) fn join_hands_of_each(draft: &mut Draft) {
    let tracks = piano_tracks(draft);
    let Some(pianists) = by_name(&tracks).or_else(|| by_channel(&tracks)) else { return };
    let mut joined = vec![None; draft.sources.len()];
    for tracks in pianists {
        let registers: Vec<_> = tracks.iter().map(|track| track.register).collect();
        for (track, by_register) in tracks.iter().zip(hands::by_register(&registers).0) {
            joined[track.source] = Some((tracks[0].source, track.hand.unwrap_or(by_register)));
        }
        draft.sources[tracks[0].source].name.clone_from(&tracks[0].pianist);
    }
    move_notes(draft, &joined);
}

fn piano_tracks(draft: &Draft) -> Vec<Track> {
    let mut tracks: Vec<Track> = Vec::new();
    for (index, (source, notes)) in draft.sources.iter().zip(draft.notes_by_source()).enumerate() {
        let is_plain_piano = |note: &&Note| {
            note.hand.is_none() && !note.is_percussive && note.program.is_none_or(is_keyboard)
        };
        let channel = notes.first().and_then(|note| note.channel);
        // Some programs name only the first staff of an instrument.
        let above =
            tracks.last().filter(|above| above.channel == channel && source.name.is_empty());
        let (pianist, hand) = hands::pianist_and_hand(&source.name);
        let pianist = above.map_or(pianist, |above| above.pianist.clone());
        let is_pianist = hands::names_keyboard(&pianist) || is_duet_part(&pianist);
        if is_pianist && !source.is_chosen && notes.iter().all(is_plain_piano) {
            let mut register = Register::default();
            notes.iter().for_each(|note| register.add(note.pitch));
            tracks.push(Track { source: index, pianist, hand, channel, register });
        }
    }
    tracks
}

fn is_duet_part(name: &str) -> bool {
    lower_case_words(name).iter().any(|word| is_among(word, "primo prima secondo seconda"))
}

/// `Piano 1` and `Piano 2` with one track each are more often two hands.
fn by_name(tracks: &[Track]) -> Option<Vec<Vec<&Track>>> {
    let mut pianists: Vec<Vec<&Track>> = Vec::new();
    for track in tracks {
        match pianists.iter_mut().find(|known| known[0].pianist == track.pianist) {
            Some(known) => known.push(track),
            None => pianists.push(vec![track]),
        }
    }
    let with_two_hands = pianists.iter().filter(|tracks| tracks.len() > 1).count();
    let is_numbered = |track: &Track| {
        track.pianist.ends_with(|last: char| last.is_numeric() || last == 'I')
            || is_duet_part(&track.pianist)
    };
    let are_several = with_two_hands > 1
        || with_two_hands == 1 && pianists.len() > 1 && tracks.iter().all(is_numbered);
    are_several.then_some(pianists)
}

/// Pianos of one name have a channel each, and their tracks run high, low, high, low.
fn by_channel(tracks: &[Track]) -> Option<Vec<Vec<&Track>>> {
    let pairs: Vec<_> = tracks.chunk_by(|a, b| a.channel == b.channel).collect();
    let are_two_hands = |pair: &&[Track]| matches!(pair, [right, left] if right.register.mean() > left.register.mean());
    let starts_anew =
        |[above, pair]: &[&[Track]; 2]| pair[0].register.mean() > above[1].register.mean();
    let are_several = pairs.len() > 1
        && tracks.iter().all(|track| track.hand.is_none() && track.pianist == tracks[0].pianist)
        && pairs.iter().all(are_two_hands)
        && pairs.array_windows().all(starts_anew);
    are_several.then(|| pairs.into_iter().map(|pair| pair.iter().collect()).collect())
}
