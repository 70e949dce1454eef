//! One voice's beat as notes and rests, with their beams and tuplet.

use crate::beats::quantise::PLACES;

/// MusicXML divisions in a quarter note.
pub(super) const QUARTER: usize = PLACES;

/// A chord or a rest.
pub(super) struct Symbol {
    /// The chord's place in the beat; `None` for a rest.
    pub(super) place: Option<usize>,
    /// Its length as it sounds, in divisions.
    pub(super) duration: usize,
    /// Its length as it is printed, which is longer in a tuplet.
    pub(super) value: usize,
    /// MusicXML's word for each beam, from the outermost.
    pub(super) beams: Vec<&'static str>,
}

/// The symbols of one beat.
pub(super) struct Figure {
    pub(super) symbols: Vec<Symbol>,
    /// 3 or 6, if they are a tuplet.
    pub(super) tuplet: Option<usize>,
}

impl Symbol {
    pub(super) fn rest(duration: usize) -> Self {
        Self { place: None, duration, value: duration, beams: Vec::new() }
    }

    /// MusicXML's name of the note value, and whether it is dotted.
    pub(super) fn kind(&self) -> (&'static str, bool) {
        let name = match self.value {
            48.. => "half",
            24.. => "quarter",
            12.. => "eighth",
            6.. => "16th",
            _ => "32nd",
        };
        (name, self.value.is_multiple_of(9))
    }

    fn flags(&self) -> usize {
        [24, 12, 6].iter().filter(|&&value| self.value < value).count()
    }
}

impl Figure {
    /// A beat with chords at `places`, which rise and lie on one subdivision. Drums have no
    /// length, so a chord is written to last until the next one, and never past its beat.
    pub(super) fn new(places: &[usize], is_compound: bool) -> Self {
        let fits = |parts: &usize| places.iter().all(|place| place.is_multiple_of(PLACES / parts));
        let choices: &[usize] = if is_compound { &[1, 3, 6] } else { &[1, 2, 4, 3, 8, 6] };
        let parts = choices.iter().copied().find(fits).unwrap_or(6);
        let tuplet = (parts.is_multiple_of(3) && !is_compound).then_some(parts);
        let step = PLACES / parts;
        let dotted = |length: usize| length * 3 / 2;
        let mut symbols = Vec::new();
        let mut at = 0;
        while at < PLACES {
            let is_chord = places.contains(&at);
            let room = places.iter().find(|&&place| place > at).unwrap_or(&PLACES) - at;
            let lengths: &[usize] = match (parts, at % 8) {
                (3 | 6, 0) if is_compound && is_chord => &[24, 16, 8, 4],
                (3 | 6, 0) => &[8, 4],
                (3 | 6, _) => &[4],
                // A rest shows the half of the beat, unless it opens the beat.
                _ if !is_chord && at != 0 => &[6, 3],
                _ => &[24, 18, 12, 9, 6, 3],
            };
            let length = lengths.iter().copied().find(|&length| length <= room).unwrap_or(step);
            symbols.push(Symbol {
                place: is_chord.then_some(at),
                duration: if is_compound { dotted(length) } else { length },
                value: if is_compound || tuplet.is_some() { dotted(length) } else { length },
                beams: Vec::new(),
            });
            at += length;
        }
        join_beams(&mut symbols);
        Self { symbols, tuplet }
    }
}

/// Beams the chords of a beat together, over any rests between them.
fn join_beams(symbols: &mut [Symbol]) {
    let mut chords: Vec<_> =
        symbols.iter_mut().filter(|symbol| symbol.place.is_some() && symbol.flags() > 0).collect();
    let flags: Vec<usize> = chords.iter().map(|chord| chord.flags()).collect();
    if chords.len() < 2 {
        return;
    }
    for (index, chord) in chords.iter_mut().enumerate() {
        let beam = |level: usize| {
            let from_left = index > 0 && flags[index - 1] > level;
            let to_right = flags.get(index + 1).is_some_and(|&flags| flags > level);
            match (from_left, to_right) {
                (true, true) => "continue",
                (true, false) => "end",
                (false, true) => "begin",
                (false, false) if index == 0 => "forward hook",
                (false, false) => "backward hook",
            }
        };
        chord.beams = (0..flags[index]).map(beam).collect();
    }
}
