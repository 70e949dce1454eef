//! Turns a file's tracks into parts: two hands for a piano alone, else one part per instrument.

mod click;
mod pianists;
mod players;

use super::draft::{Draft, Source};
use super::fault::{Fault, Result};
use crate::Note;
use crate::hand::Hand;
use crate::hands::{self, Ends, Register};
use crate::words::{is_among, lower_case_words, numbered};
use players::Player;

/// Three or more tracks whose halves lie closer than this, in semitones, are voices and not hands.
/// Set by hand, not tuned.
const HANDS_APART: f64 = 8.0;
/// A track is a single voice if at most this share of its notes overlap the next. Set by hand.
const VOICE_OVERLAPS: f64 = 0.05;

/// Gives the draft back with one source for each part.
pub(super) fn name(mut draft: Draft) -> Result<Draft> {
    if draft.notes.is_empty() {
        return Err(Fault::NoNotes);
    }
    // A source goes by the program that it starts with.
    draft.notes.sort_by(|a, b| a.start.total_cmp(&b.start));
    leave_out_guides(&mut draft);
    let beat = click::take_steady_beat(&mut draft);
    pianists::join_extra_staves(&mut draft);
    drop_silent_sources(&mut draft);
    pianists::join_hands_of_each(&mut draft);
    drop_silent_sources(&mut draft);
    let mut players = players::survey(&draft);
    players::describe_notes(&mut draft, &players);
    let is_solo = match &players[..] {
        [only] if only.has_staves => true,
        all => all.iter().all(|p| p.hand.is_some() || p.is_plain_piano && !p.has_staves),
    };
    if is_solo && find_hands(&mut draft, &mut players) {
        draft.sources = [Hand::Left, Hand::Right].map(|hand| Source::named(hand.name())).into();
        for note in &mut draft.notes {
            note.hand = players[note.part].hand.or(note.hand);
            note.part = usize::from(note.hand == Some(Hand::Right));
        }
        drop_silent_sources(&mut draft);
    } else {
        name_ensemble(&mut draft, &players, is_solo);
    }
    if !beat.is_empty() {
        let part = draft.add_source(Source::named("drums"))?;
        let instrument = u16::try_from(draft.instruments.len()).ok();
        draft.instruments.push("drums".into());
        draft.notes.extend(beat.into_iter().map(|note| Note { part, instrument, ..note }));
    }
    Ok(draft)
}

/// Leaves out what is in the file but not in the music: muted tracks, rehearsal parts,
/// clicks and count-ins. Where nothing else would be left, they are the music.
pub(super) fn leave_out_guides(draft: &mut Draft) {
    let reason = |(source, is_click): (&Source, bool)| {
        let muted = source.is_muted.then_some("has a volume of 0 throughout");
        let rehearsal = is_for_rehearsal(&source.name).then_some("is for rehearsal only");
        muted.or(rehearsal).or(is_click.then_some("is a click or count-in"))
    };
    let reasons: Vec<_> = draft.sources.iter().zip(click::find(draft)).map(reason).collect();
    if draft.notes.iter().all(|note| reasons[note.part].is_some()) {
        return;
    }
    let warning = |((source, notes), reason): ((&Source, Vec<_>), &Option<&str>)| {
        let reason = reason.filter(|_| !notes.is_empty())?;
        Some(format!("{} {reason}, and was left out", source.described()))
    };
    let sources = draft.sources.iter().zip(draft.notes_by_source());
    let warnings: Vec<_> = sources.zip(&reasons).filter_map(warning).collect();
    draft.warnings.extend(warnings);
    draft.notes.retain(|note| reasons[note.part].is_none());
}

/// Editions of unaccompanied choral music print the voices again as a piano part.
fn is_for_rehearsal(name: &str) -> bool {
    let words = lower_case_words(name);
    let mentions = |list| words.iter().any(|word| is_among(word, list));
    mentions("rehearsal rehearsals practice probe proben") && mentions("only nur")
}

fn drop_silent_sources(draft: &mut Draft) {
    let mut plays = vec![false; draft.sources.len()];
    draft.notes.iter().for_each(|note| plays[note.part] = true);
    let mut new_index = Vec::new();
    for (source, plays) in std::mem::take(&mut draft.sources).into_iter().zip(plays) {
        new_index.push(draft.sources.len());
        draft.sources.extend(plays.then_some(source));
    }
    draft.notes.iter_mut().for_each(|note| note.part = new_index[note.part]);
}

/// Gives every player or note of a lone piano its hand; false if the tracks are not hands.
fn find_hands(draft: &mut Draft, players: &mut [Player]) -> bool {
    if players.iter().any(|player| player.hand.is_some()) {
        join_named_hands(players);
    } else if let [only] = players {
        if !only.has_staves {
            hands::split(&mut draft.notes, Ends::Released);
            draft.warnings.push(
                "the score does not tell the hands apart, so they were guessed from the notes; \
                 to be sure, give each hand its own track, staff or part name"
                    .into(),
            );
        }
    } else {
        return group_tracks(draft, players);
    }
    true
}

/// A track without a hand's name is the hand that is missing, or else the nearer one.
fn join_named_hands(players: &mut [Player]) {
    let [left, right] = [Hand::Left, Hand::Right].map(|hand| {
        let mut named = players.iter().filter(|player| player.hand == Some(hand)).peekable();
        named.peek().is_some().then(|| Register::of_all(named.map(|p| p.register)).mean())
    });
    for player in players {
        let distance = |mean: Option<f64>| mean.map(|mean| (mean - player.register.mean()).abs());
        let nearer = if distance(left) < distance(right) { Hand::Left } else { Hand::Right };
        player.hand = player.hand.or(Some(nearer));
    }
}

fn group_tracks(draft: &mut Draft, players: &mut [Player]) -> bool {
    // Exactly two tracks, or two channels, are the hands however the other is spread over them.
    let in_two = |key: fn(&Player) -> Option<u16>| {
        let mut keys: Vec<_> = players.iter().map(key).collect();
        keys.sort_unstable();
        keys.dedup();
        (keys.len() == 2).then(|| players.iter().map(|p| usize::from(key(p) != keys[0])).collect())
    };
    let two: Option<Vec<usize>> = in_two(|p| p.track).or(in_two(|p| p.channel.map(u16::from)));
    let is_guess = two.is_none();
    if is_guess && are_single_voices(draft) {
        draft.warnings.push(format!(
            "the {} tracks are single voices that name no instrument but the piano, so each is a \
             part; name them after their instruments, or as hands",
            players.len()
        ));
        return false;
    }
    let groups = two.unwrap_or_else(|| (0..players.len()).collect());
    let register = |group| {
        let members = players.iter().zip(&groups).filter(|member| *member.1 == group);
        Register::of_all(members.map(|member| member.0.register))
    };
    let count = if is_guess { players.len() } else { 2 };
    let (hands, gap) = hands::by_register(&(0..count).map(register).collect::<Vec<_>>());
    if is_guess && gap < HANDS_APART {
        return false;
    }
    if is_guess {
        draft.warnings.push(format!(
            "{count} piano tracks or channels have no hand in their names, so their hands were \
             guessed from their registers; name them, or group the stems by track or channel"
        ));
    }
    players.iter_mut().zip(groups).for_each(|(player, group)| player.hand = Some(hands[group]));
    true
}

/// Whether each source plays a line of one note at a time. The notes are in order of time.
fn are_single_voices(draft: &Draft) -> bool {
    draft.notes_by_source().iter().all(|line| {
        // Legato playing overlaps the ends of notes.
        let overlaps = |[note, next]: &&[&Note; 2]| next.start < (note.start + note.end) / 2.0;
        let count = line.array_windows().filter(overlaps).count();
        line.len() > 1 && count as f64 <= VOICE_OVERLAPS * line.len() as f64
    })
}

/// Tracks of one hand, and like-named tracks of one piano, join; other equal names are numbered.
fn name_ensemble(draft: &mut Draft, players: &[Player], is_all_piano: bool) {
    let mut parts: Vec<(String, bool)> = Vec::new();
    let mut part_of = Vec::new();
    for ((source, player), instrument) in draft.sources.iter().zip(players).zip(&draft.instruments)
    {
        let name = match player.hand {
            Some(hand) => hand.name(),
            None if !source.name.is_empty() => &source.name,
            None if instrument.is_empty() => "unnamed",
            None => instrument,
        };
        let joins =
            player.hand.is_some() || player.is_plain_piano && !player.has_staves && !is_all_piano;
        let joined = parts.iter().position(|part| joins && part.1 && part.0 == name);
        part_of.push(joined.unwrap_or(parts.len()));
        if joined.is_none() {
            let free = numbered(name).find(|name| parts.iter().all(|part| part.0 != *name));
            parts.push((free.unwrap_or_default(), joins));
        }
    }
    draft.sources = parts.into_iter().map(|part| Source::named(part.0)).collect();
    for note in &mut draft.notes {
        note.hand = players[note.part].hand.or(note.hand);
        note.part = part_of[note.part];
    }
}
