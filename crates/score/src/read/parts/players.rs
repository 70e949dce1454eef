//! Who plays each track or written part, as its program, name and lyrics tell.

use crate::hand::Hand;
use crate::hands::{self, Register, names_keyboard};
use crate::instruments::{
    CHOIR, VOICE, is_keyboard, is_sustained, is_voice, names_singer, program_for, program_name,
    singers_initials,
};
use crate::read::draft::{Draft, Source};

/// What a source's name and notes say about it.
#[derive(Clone, Copy, Default)]
pub(super) struct Player {
    pub(super) register: Register,
    program: Option<u8>,
    /// The program that the file gives it, where its name or its lyrics say otherwise.
    placeholder: Option<u8>,
    pub(super) track: Option<u16>,
    pub(super) channel: Option<u8>,
    is_drums: bool,
    /// Its notes already have hands, from their staves.
    pub(super) has_staves: bool,
    /// A piano whose name does not tell it from another piano track.
    pub(super) is_plain_piano: bool,
    pub(super) hand: Option<Hand>,
}

pub(super) fn survey(draft: &Draft) -> Vec<Player> {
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
    let names = draft.sources.iter().map(|source| source.name.as_str());
    let named = names.clone().zip(singers_initials(names.clone()));
    let named: Vec<_> =
        named.map(|(name, is_singer)| is_singer.then_some(CHOIR).or(program_for(name))).collect();
    let written: Vec<_> = players.iter().map(|player| player.program).collect();
    let hands = hands::named_hands(names);
    for (index, (player, source)) in players.iter_mut().zip(&draft.sources).enumerate() {
        // A sung `Treble` is no right hand.
        let is_sung =
            source.is_sung || written[index].is_some_and(is_voice) && !names_keyboard(&source.name);
        let may_be_hand = !is_sung || Hand::parse(&source.name).is_some();
        player.hand = hands[index].filter(|_| !player.is_drums && may_be_hand);
        if player.hand.is_none() {
            let sharing = written.iter().zip(&named).filter(|other| *other.0 == written[index]);
            let sharing: Vec<_> = sharing.map(|other| *other.1).collect();
            player.program = meant_program(source, written[index], named[index], &sharing);
            player.placeholder = written[index].filter(|_| player.program != written[index]);
        }
        player.has_staves &= !player.program.is_some_and(is_voice);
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

/// The program of who really plays, where the file has `written` and the name stands for `named`.
/// `sharing` is what the names of all players with this written program stand for.
fn meant_program(
    source: &Source,
    written: Option<u8>,
    named: Option<u8>,
    sharing: &[Option<u8>],
) -> Option<u8> {
    let instrument = named.filter(|&named| !is_voice(named) && !names_singer(&source.name));
    let has_kind = |kind| sharing.iter().flatten().any(|&named| is_sustained(named) == kind);
    let meant = match written {
        // Many programs write 0, the piano, for whatever they were not told about.
        None | Some(0) => program_for(&source.instrument).filter(|&p| p != 0).or(named),
        // Others give every track one sound, whoever plays.
        Some(program) if is_keyboard(program) && sharing.len() > 1 => {
            named.filter(|&named| !is_keyboard(named))
        }
        Some(program) if has_kind(true) && has_kind(false) => {
            instrument.filter(|&named| is_sustained(named) != is_sustained(program))
        }
        Some(_) => None,
    };
    match meant.or(written) {
        // Scanners take every part for a voice.
        Some(program) if is_voice(program) => instrument.or(Some(program)),
        Some(program) if is_sustained(program) => Some(program),
        _ if source.is_sung && instrument.is_none_or(is_keyboard) => Some(VOICE),
        program => program,
    }
}

/// Gives each note its instrument, and the kind of its sound.
pub(super) fn describe_notes(draft: &mut Draft, players: &[Player]) {
    // Some programs give the name of their synthesiser, or of their placeholder sound.
    let is_telling = |source: &Source, player: &Player| {
        let family = |program| (is_keyboard(program), is_voice(program));
        let named = program_for(&source.instrument).map(family);
        named.is_some() && player.program.is_none_or(|program| Some(family(program)) == named)
    };
    let instrument = |(source, player): (&Source, &Player)| match player.program {
        _ if is_telling(source, player) => source.instrument.clone(),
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
            note.hand = note.hand.filter(|_| player.has_staves);
        }
    }
}
