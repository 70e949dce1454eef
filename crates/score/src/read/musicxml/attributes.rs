//! The `<attributes>` in force in one part: divisions, time signature and what each staff is.

use std::collections::BTreeMap;

use roxmltree::Node;

use crate::notation::TimeSignature;
use crate::numbers;
use crate::read::fault::Result;
use crate::read::xml::Element;

/// No note, rest or bar is longer, in quarter notes; it keeps sums of durations finite.
pub(super) const LONGEST: f64 = 1e6;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum StaffKind {
    #[default]
    Regular,
    /// The music of the staff above in another notation.
    Alternate,
    /// An ossia, an editor's suggestion or another player's cue.
    Optional,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Clef {
    #[default]
    Pitched,
    Percussion,
    Tablature,
}

/// A clef with an 8 below it.
#[derive(Clone, Copy)]
pub(super) enum OctaveClef {
    Treble,
    Bass,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Staff {
    pub(super) kind: StaffKind,
    pub(super) clef: Clef,
    pub(super) octave_clef: Option<OctaveClef>,
    /// Semitones from written to sounding pitch.
    pub(super) transposition: f64,
    /// Semitones from each note to the octave that doubles it.
    pub(super) doubling: Option<i8>,
    pub(super) shows_slashes: bool,
    /// The voices that keep their notes under the slashes, as bits.
    pub(super) voices_without_slashes: u64,
    /// How many bars a bar-repeat sign repeats.
    pub(super) repeats_bars: Option<usize>,
    pub(super) repeats_beats: bool,
}

pub(super) struct Attributes {
    pub(super) divisions: f64,
    /// Quarter notes in a bar.
    pub(super) bar_length: Option<f64>,
    /// Quarter notes in a beat.
    pub(super) beat: Option<f64>,
    pub(super) staves: u8,
    /// Any staff that has not been singled out.
    default: Staff,
    by_number: BTreeMap<u8, Staff>,
}

impl Attributes {
    pub(super) fn new() -> Self {
        let default = Staff::default();
        Self {
            divisions: 1.0,
            bar_length: None,
            beat: None,
            staves: 0,
            default,
            by_number: BTreeMap::new(),
        }
    }

    pub(super) fn staff(&self, number: u8) -> Staff {
        *self.by_number.get(&number).unwrap_or(&self.default)
    }

    /// Changes the staff that `element` numbers, or else the staff `unnumbered`, or else all.
    fn change(&mut self, element: Node, unnumbered: Option<u8>, change: impl Fn(&mut Staff)) {
        match element.attribute("number").and_then(|number| number.parse().ok()).or(unnumbered) {
            Some(number) => change(self.by_number.entry(number).or_insert(self.default)),
            None => self.by_number.values_mut().chain([&mut self.default]).for_each(change),
        }
    }

    pub(super) fn read(&mut self, element: Node) -> Result<()> {
        if let Some(divisions) = element.number_of("divisions")? {
            if divisions <= 0.0 {
                return Err(element.fault("<divisions> must be above 0; export the score again"));
            }
            self.divisions = divisions;
        }
        if let Some(staves) = element.text_of("staves").and_then(numbers::number) {
            self.staves = self.staves.max(staves as u8);
        }
        if let Some(time) = element.child("time") {
            let signature = signature(time);
            self.bar_length = signature.map(|signature| signature.length);
            self.beat = signature.map(|signature| signature.beat);
        }
        for transpose in element.all("transpose") {
            let semitones = transpose.number_of("chromatic")?.unwrap_or(0.0);
            let octaves = transpose.number_of("octave-change")?.unwrap_or(0.0);
            let octave = |double: Node| if double.says_yes("above") { 12 } else { -12 };
            let doubling = transpose.child("double").map(octave);
            self.change(transpose, None, |staff| {
                staff.transposition = semitones + 12.0 * octaves;
                staff.doubling = doubling;
            });
        }
        for element in element.all("clef") {
            let clef = match element.text_of("sign") {
                Some("percussion") => Clef::Percussion,
                Some("TAB") => Clef::Tablature,
                _ => Clef::Pitched,
            };
            let octave_clef = match (element.text_of("sign"), element.text_of("clef-octave-change"))
            {
                (Some("G"), Some("-1")) => Some(OctaveClef::Treble),
                (Some("F"), Some("-1")) => Some(OctaveClef::Bass),
                _ => None,
            };
            self.change(element, Some(1), |staff| {
                staff.clef = clef;
                staff.octave_clef = octave_clef;
            });
        }
        for details in element.all("staff-details") {
            let kind = match details.text_of("staff-type") {
                Some("alternate") => StaffKind::Alternate,
                Some("ossia" | "editorial" | "cue") => StaffKind::Optional,
                Some(_) => StaffKind::Regular,
                None => continue,
            };
            self.change(details, Some(1), |staff| staff.kind = kind);
        }
        element.all("measure-style").for_each(|style| self.read_style(style));
        Ok(())
    }

    fn read_style(&mut self, style: Node) {
        let starts = |sign: Node| sign.attribute("type") != Some("stop");
        if let Some(slash) = style.child("slash") {
            let excepted = slash.all("except-voice").filter_map(|v| v.content().parse().ok());
            let voices = excepted.filter_map(|voice| 1u64.checked_shl(voice)).fold(0, |a, b| a | b);
            self.change(style, None, |staff| {
                staff.shows_slashes = starts(slash);
                staff.voices_without_slashes = voices;
            });
        }
        if let Some(sign) = style.child("measure-repeat") {
            let bars = starts(sign).then(|| sign.content().parse().unwrap_or(1).max(1));
            self.change(style, None, |staff| staff.repeats_bars = bars);
        }
        if let Some(sign) = style.child("beat-repeat") {
            self.change(style, None, |staff| staff.repeats_beats = starts(sign));
        }
    }
}

/// A time signature such as 3+2/8 or 2/4 + 3/8, with its shortest beat; none in free time.
fn signature(time: Node) -> Option<TimeSignature> {
    let mut whole = TimeSignature { length: 0.0, beat: LONGEST };
    for (beats, unit) in time.all("beats").zip(time.all("beat-type")) {
        let count = beats.content().split('+').filter_map(numbers::number).sum();
        let fraction = TimeSignature::new(count, numbers::number(unit.content())?);
        whole.length += fraction.length;
        whole.beat = whole.beat.min(fraction.beat);
    }
    (0.01..=LONGEST).contains(&whole.length).then_some(whole)
}
