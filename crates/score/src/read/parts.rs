//! Turns a file's tracks into parts: two hands for a piano alone, else one part per instrument.

use super::draft::{Draft, Source};
use super::fault::{Fault, Result};
use crate::Note;
use crate::hand::Hand;
use crate::hands::{self, Register};
use crate::instruments::{is_keyboard, is_sustained, program_for, program_name};

/// Three or more tracks whose halves lie closer than this, in semitones, are voices and not hands.
/// Set by hand, not tuned.
const HANDS_APART: f64 = 8.0;
/// A track is a single voice if at most this share of its notes overlap the next. Set by hand.
const VOICE_OVERLAPS: f64 = 0.05;

/// What a source's name and notes say about it.
#[derive(Clone, Copy, Default)]
struct Player {
    register: Register,
    program: Option<u8>,
    /// The piano program that the file gives it, although its name says otherwise.
    placeholder: Option<u8>,
    track: Option<u16>,
    channel: Option<u8>,
    is_drums: bool,
    /// Its notes already have hands, from their staves.
    has_staves: bool,
    /// A piano whose name does not tell it from another piano track.
    is_plain_piano: bool,
    hand: Option<Hand>,
}

/// Gives the draft back with one source for each part.
pub(super) fn name(mut draft: Draft) -> Result<Draft> {
    if draft.notes.is_empty() {
        return Err(Fault::NoNotes);
    }
    // A source goes by the program that it starts with.
    draft.notes.sort_by(|a, b| a.start.total_cmp(&b.start));
    join_extra_staves(&mut draft);
    drop_silent_sources(&mut draft);
    let mut players = survey(&draft);
    describe_notes(&mut draft, &players);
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
    Ok(draft)
}

/// A one-staff piano part beside a two-staff part of the same name is that piano's third staff.
fn join_extra_staves(draft: &mut Draft) {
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
        let main = main.filter(|_| is_piano(source) && !has_hands(extra))?;
        let distance =
            |hand: Hand| (registers[main][hand as usize].mean() - registers[extra][2].mean()).abs();
        let is_left = distance(Hand::Left) < distance(Hand::Right);
        Some((main, if is_left { Hand::Left } else { Hand::Right }))
    };
    let joined: Vec<_> = (0..draft.sources.len()).map(main_part).collect();
    for note in &mut draft.notes {
        if let Some((main, hand)) = joined[note.part] {
            note.part = main;
            note.hand = Some(hand);
        }
    }
    if joined.iter().any(Option::is_some) {
        let warning = "a piano's third staff is a part of its own in the file; it went to the \
            hand of the nearer register";
        draft.warnings.push(warning.into());
    }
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

fn survey(draft: &Draft) -> Vec<Player> {
    let mut players = vec![Player::default(); draft.sources.len()];
    for note in &draft.notes {
        let player = &mut players[note.part];
        player.register.add(note.pitch);
        player.program = player.program.or(note.program);
        player.track = note.track;
        player.channel = note.channel;
        player.is_drums |= note.is_percussive;
        player.has_staves |= note.hand.is_some();
    }
    // Others give every track one piano sound, whoever plays.
    let placeholder = players[0].program.filter(|&program| {
        let is_shared = players.iter().all(|player| player.program == Some(program));
        is_shared && players.len() > 1 && is_keyboard(program)
    });
    let hands = hands::named_hands(draft.sources.iter().map(|source| source.name.as_str()));
    for ((player, source), hand) in players.iter_mut().zip(&draft.sources).zip(hands) {
        player.hand = hand.filter(|_| !player.is_drums);
        // Many programs write 0, the piano, for whatever they were not told about.
        if player.hand.is_none() && player.program.is_none_or(|program| program == 0) {
            let named = program_for(&source.instrument).filter(|&program| program != 0);
            player.program = named.or(program_for(&source.name)).or(player.program);
        } else if player.hand.is_none() && placeholder.is_some() {
            let named = program_for(&source.name).filter(|&program| !is_keyboard(program));
            player.placeholder = placeholder.filter(|_| named.is_some());
            player.program = named.or(player.program);
        }
        let is_plain = if source.is_chosen {
            draft.sources.len() == 1 && (source.name.is_empty() || player.program.is_some())
        } else {
            let is_title = draft.sources.iter().all(|s| s.name.is_empty() || s.name == source.name);
            is_title || hands::is_generic(&source.name)
        };
        player.is_plain_piano =
            is_plain && !player.is_drums && player.program.is_none_or(is_keyboard);
    }
    players
}

fn describe_notes(draft: &mut Draft, players: &[Player]) {
    let instrument = |(source, player): (&Source, &Player)| match player.program {
        // Some programs put the name of their synthesiser here.
        _ if program_for(&source.instrument).is_some() => source.instrument.clone(),
        _ if player.is_drums => "drums".to_owned(),
        Some(program) => program_name(program).to_owned(),
        None if player.is_plain_piano || player.hand.is_some() => program_name(0).to_owned(),
        None => source.name.clone(),
    };
    draft.instruments = draft.sources.iter().zip(players).map(instrument).collect();
    for note in &mut draft.notes {
        note.instrument = u16::try_from(note.part).ok();
        if !note.is_percussive {
            let player = &players[note.part];
            let is_meant = |&program: &u8| program != 0 && Some(program) != player.placeholder;
            note.program = note.program.filter(is_meant).or(player.program);
            note.is_sustained = note.program.is_some_and(is_sustained);
        }
    }
}

/// Gives every player or note of a lone piano its hand; false if the tracks are not hands.
fn find_hands(draft: &mut Draft, players: &mut [Player]) -> bool {
    if players.iter().any(|player| player.hand.is_some()) {
        join_named_hands(players);
    } else if let [only] = players {
        if !only.has_staves {
            hands::split(&mut draft.notes);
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
        keys.sort_by(Ord::cmp);
        keys.dedup();
        (keys.len() == 2).then(|| players.iter().map(|p| usize::from(key(p) != keys[0])).collect())
    };
    let two: Option<Vec<usize>> = in_two(|p| p.track).or(in_two(|p| p.channel.map(u16::from)));
    let is_guess = two.is_none();
    if is_guess && are_single_voices(&draft.notes, players.len()) {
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

/// Whether each of the `sources` plays a line of one note at a time. `notes` are in order of time.
fn are_single_voices(notes: &[Note], sources: usize) -> bool {
    let mut lines = vec![vec![]; sources];
    notes.iter().for_each(|note| lines[note.part].push(note));
    lines.iter().all(|line| {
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
            let numbered = (2..).map(|number| format!("{name} {number}"));
            let mut names = std::iter::once(name.to_owned()).chain(numbered);
            let free = names.find(|name| parts.iter().all(|part| part.0 != *name));
            parts.push((free.unwrap_or_default(), joins));
        }
    }
    draft.sources = parts.into_iter().map(|part| Source::named(part.0)).collect();
    for note in &mut draft.notes {
        note.hand = players[note.part].hand.or(note.hand);
        note.part = part_of[note.part];
    }
}
