//! Tells from a track's or part's name that it holds drums.

use crate::instruments::program_for;
use crate::words::{is_among, lower_case_words};

/// Words that name a whole kit.
const KITS: &str = "drums drumset drumkit drumtrack drumline percussion percussions percussioni \
    percusión perc schlagzeug schlagwerk batterie batteria bateria batería trummor perkusja bicí \
    ударные барабаны ドラム ドラムス ドラムセット パーカッション 鼓 鼓组 鼓組 架子鼓 爵士鼓 드럼";
/// Words that name a drum, but may also stand in a title or for a person.
const DRUMS: &str = "drum kit kick snare hihat hihats hat hats hh toms cymbal cymbals crash ride \
    clap claps tambourine cowbell shaker conga congas bongo bongos bassdrum kickdrum";
const QUALIFIERS: &str = "bass set hi open closed pedal side standard room power jazz brush rock \
    electronic acoustic gm gs xg midi track loop machine rack";
/// Drums that play pitches.
const PITCHED: &str = "steel tongue hang kettle pitched tuned melodic mallet mallets chromatic";

/// True for `Rock Drums`, `Bass Drum` and `Hi-Hat`; false for `Steel Drums` and `Night Ride`.
pub(super) fn names_drums(name: &str) -> bool {
    let words = lower_case_words(name);
    let mentions = |list| words.iter().any(|word| is_among(word, list));
    let names_one_drum = mentions(DRUMS)
        && words.iter().all(|word| is_among(word, DRUMS) || is_among(word, QUALIFIERS));
    names_one_drum || mentions(KITS) && !mentions(PITCHED) && program_for(name).is_none()
}
