//! Walks through the bars of one part and notes what is written where.

use std::collections::BTreeMap;

use roxmltree::Node;

use super::directions::Expression;
use super::performer::Performer;
use super::{Bar, Place, Shared};
use crate::pitch;
use crate::read::fault::Result;
use crate::read::xml::Element;
use crate::text::{self, excerpt};

/// No note or rest is longer, in quarter notes; it keeps sums of durations finite.
const LONGEST: f64 = 1e6;

#[derive(Clone, Copy)]
pub(super) struct WrittenNote {
    pub(super) place: Place,
    /// In quarter notes.
    pub(super) length: f64,
    pub(super) pitch: u8,
    pub(super) staff: u8,
    pub(super) voice: Option<u16>,
    pub(super) velocity: Option<u8>,
    /// For a grace note, its position in its run, from 0.
    pub(super) grace: Option<u32>,
    pub(super) ties_back: bool,
    pub(super) ties_on: bool,
    pub(super) is_ornamented: bool,
    pub(super) is_unpitched: bool,
}

#[derive(Default)]
pub(super) struct WrittenPart {
    pub(super) notes: Vec<WrittenNote>,
    pub(super) staves: u8,
    pub(super) expression: Expression,
}

struct Walker<'a> {
    part: WrittenPart,
    performer: &'a Performer,
    shared: &'a mut Shared,
    divisions: f64,
    bar_length: f64,
    /// Semitones from written to sounding pitch, by staff; `None` stands for every staff.
    transpositions: BTreeMap<Option<u8>, f64>,
    cursor: Place,
    /// Where the last note started, which is where the rest of its chord does.
    chord_start: f64,
    graces: u32,
}

impl WrittenPart {
    pub(super) fn read(
        bars: &[(usize, Node)],
        performer: &Performer,
        shared: &mut Shared,
    ) -> Result<Self> {
        let mut walker = Walker {
            part: Self::default(),
            performer,
            shared,
            divisions: 1.0,
            bar_length: 4.0,
            transpositions: BTreeMap::new(),
            cursor: Place { bar: 0, offset: 0.0 },
            chord_start: 0.0,
            graces: 0,
        };
        bars.iter().try_for_each(|&(index, bar)| walker.bar(index, bar))?;
        Ok(walker.part)
    }
}

impl Walker<'_> {
    fn bar(&mut self, index: usize, element: Node) -> Result<()> {
        if self.shared.bars.len() <= index {
            self.shared.bars.resize(index + 1, Bar::default());
        }
        (self.cursor, self.chord_start, self.graces) = (Place { bar: index, offset: 0.0 }, 0.0, 0);
        for child in element.children().filter(Node::is_element) {
            if child.is("note") {
                self.note(child)?;
            } else if child.is("backup") {
                self.advance(-self.duration(child)?);
            } else if child.is("forward") {
                self.advance(self.duration(child)?);
            } else if child.is("attributes") {
                self.attributes(child)?;
            } else {
                self.shared.bars[index].marks.read(child, self.cursor.offset)?;
                self.shared.tempos.read(child, self.cursor);
                self.part.expression.read(child, self.cursor);
            }
        }
        let label = element.attribute("number").or_else(|| element.parent()?.attribute("number"));
        let digits =
            label.and_then(|label| label.trim().split(|c: char| !c.is_ascii_digit()).next());
        let bar = &mut self.shared.bars[index];
        bar.number = bar.number.or(digits.and_then(|digits| digits.parse().ok()));
        bar.nominal = bar.nominal.max(self.bar_length);
        Ok(())
    }

    fn advance(&mut self, quarters: f64) {
        // On a grid that common tuplets divide, voices that meet on paper meet exactly.
        const GRID: f64 = 1024.0 * 9.0 * 25.0 * 7.0 * 11.0 * 13.0;
        self.cursor.offset = ((self.cursor.offset + quarters).max(0.0) * GRID).round() / GRID;
        self.graces = 0;
        let bar = &mut self.shared.bars[self.cursor.bar];
        bar.filled = bar.filled.max(self.cursor.offset);
    }

    fn duration(&self, element: Node) -> Result<f64> {
        let quarters = element.number_of("duration")?.map(|duration| duration / self.divisions);
        quarters.filter(|quarters| (0.0..=LONGEST).contains(quarters)).ok_or_else(|| {
            element.fault(format!(
                "<{}> needs a <duration> from 0 to the limit of {LONGEST} quarter notes; export \
                 the score again",
                element.tag_name().name()
            ))
        })
    }

    fn attributes(&mut self, element: Node) -> Result<()> {
        if let Some(divisions) = element.number_of("divisions")? {
            if divisions <= 0.0 {
                return Err(element.fault("<divisions> must be above 0; export the score again"));
            }
            self.divisions = divisions;
        }
        if let Some(staves) = element.number_of("staves")? {
            self.part.staves = self.part.staves.max(staves as u8);
        }
        if let Some(time) = element.child("time") {
            let beats = time
                .text_of("beats")
                .map(|beats| beats.split('+').filter_map(text::number).sum::<f64>());
            let unit = time.text_of("beat-type").and_then(text::number);
            let length = beats.zip(unit).map(|(beats, unit)| 4.0 * beats / unit);
            self.bar_length = length
                .filter(|length| (0.01..=LONGEST).contains(length))
                .unwrap_or(self.bar_length);
        }
        for transpose in element.all("transpose") {
            let staff = transpose.attribute("number").and_then(|number| number.parse().ok());
            if staff.is_none() {
                self.transpositions.clear();
            }
            let semitones = transpose.number_of("chromatic")?.unwrap_or(0.0);
            let octaves = transpose.number_of("octave-change")?.unwrap_or(0.0);
            self.transpositions.insert(staff, semitones + 12.0 * octaves);
        }
        Ok(())
    }

    fn note(&mut self, element: Node) -> Result<()> {
        let has = |name| element.child(name).is_some();
        let length = if has("grace") { 0.0 } else { self.duration(element)? };
        if !has("chord") {
            self.chord_start = self.cursor.offset;
            if has("grace") {
                self.graces += 1;
            } else {
                self.advance(length);
            }
        }
        let loudness = element.attribute("dynamics").and_then(text::number);
        if has("rest") || loudness == Some(0.0) {
            return Ok(());
        }
        if has("cue") {
            self.shared.cue_notes += 1;
            return Ok(());
        }
        let staff = element.number_of("staff")?.map_or(1, |staff| (staff as u8).max(1));
        self.part.staves = self.part.staves.max(staff);
        let notations = || element.all("notations");
        let is_tied = |side: &str| {
            let ties = element.all("tie").chain(notations().flat_map(|group| group.all("tied")));
            ties.filter_map(|tie| tie.attribute("type"))
                .any(|kind| kind == side || kind == "continue")
        };
        self.part.notes.push(WrittenNote {
            place: Place { offset: self.chord_start, ..self.cursor },
            length,
            pitch: self.pitch(element, staff)?,
            staff,
            voice: element.text_of("voice").and_then(|voice| voice.parse().ok()),
            velocity: loudness.map(super::directions::velocity),
            grace: has("grace").then(|| self.graces.saturating_sub(1)),
            ties_back: is_tied("stop"),
            ties_on: is_tied("start"),
            is_ornamented: notations()
                .flat_map(|group| group.all("ornaments"))
                .any(|list| list.first_element_child().is_some()),
            is_unpitched: has("unpitched"),
        });
        Ok(())
    }

    fn pitch(&self, note: Node, staff: u8) -> Result<u8> {
        if let Some(unpitched) = note.child("unpitched") {
            let instrument =
                note.child("instrument").and_then(|instrument| instrument.attribute("id"));
            return Ok(self.performer.drum_key(instrument, unpitched));
        }
        let Some(written) = note.child("pitch") else {
            return Err(
                note.fault("the note has neither <pitch> nor <rest>; export the score again")
            );
        };
        let letter = written.text_of("step").unwrap_or("");
        let step = letter.parse().ok().and_then(pitch::step).ok_or_else(|| {
            written.fault(format!(
                "the <step> {} is not a letter from A to G; mend it",
                excerpt(letter)
            ))
        })?;
        let shift = self.transpositions.get(&Some(staff)).or(self.transpositions.get(&None));
        let shift = shift.unwrap_or(&0.0) + written.number_of("alter")?.unwrap_or(0.0);
        let sounding = written
            .number_of("octave")?
            .map(|octave| 12.0 * (octave + 1.0) + f64::from(step) + shift);
        sounding.and_then(pitch::nearest).ok_or_else(|| {
            written.fault("the pitch has no <octave>, or sounds outside C-1 to G9; mend it")
        })
    }
}
