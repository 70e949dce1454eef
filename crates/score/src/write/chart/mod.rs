//! Drum charts in MusicXML.

mod kit;
mod rhythm;
mod voice;

use std::collections::{BTreeMap, BTreeSet};

use self::rhythm::QUARTER;
use self::voice::{Stroke, Voice};
use crate::beats::Bar;
use crate::beats::quantise::{PLACES, Quantised, quantise};
use crate::words::one_line;
use crate::{BeatGrid, Metre, Note, Score};

/// A snare hit is a ghost note below this share of the loud ones' velocity, which is about 10 dB.
/// Set by hand, not tuned.
const GHOST: f64 = 0.55;
/// The ratio by which the tempo must change, over [`TEMPO_BEATS`], to be marked again.
const NEW_TEMPO: f64 = 1.1;
const TEMPO_BEATS: usize = 16;

impl Score {
    /// The percussive notes as a drum chart in MusicXML 3.1, [quantised](Self::quantised) on `grid`.
    ///
    /// The hands are voice 1, stems up, and the feet voice 2, stems down. The chart runs from the
    /// grid's first beat to the last hit, without a pickup in which no drum is played. It has a
    /// metronome mark at the start and after each lasting change of tempo.
    pub fn to_drum_chart(&self, grid: &BeatGrid, title: &str) -> String {
        let hits: Vec<Note> = self.notes.iter().copied().filter(|hit| hit.is_percussive).collect();
        let Quantised { grid, places } = quantise(&hits, grid);
        let voices = voices(&hits, &places);
        let mut bars = grid.bars();
        let last_beat = places.iter().max().map_or(0, |place| place / PLACES);
        let is_empty = |bar: &Bar| voices.iter().all(|voice| voice.is_silent(&bar.beats));
        let mut has_pickup = grid.beats()[0].number != 1;
        if has_pickup && bars.len() > 1 && is_empty(&bars[0]) {
            bars.remove(0);
            has_pickup = false;
        }
        bars.truncate(bars.partition_point(|bar| bar.beats.start <= last_beat).max(1));

        let mut xml = head(title, &hits.iter().map(|hit| hit.pitch).collect());
        let mut marks = Marks::default();
        let mut number = usize::from(!has_pickup);
        let rest_together = |a: &Bar, b: &Bar| is_empty(a) && is_empty(b) && a.metre == b.metre;
        for run in bars.chunk_by(rest_together) {
            for (index, bar) in run.iter().enumerate() {
                let implicit = if number == 0 { " implicit=\"yes\"" } else { "" };
                xml += &format!("<measure number=\"{number}\"{implicit}>\n");
                let metre = if number == 0 { grid.beats()[0].metre } else { bar.metre };
                xml += &marks.attributes(metre, if index == 0 { run.len() } else { 0 });
                xml += &marks.tempo(bar, &grid, index == 0 && !is_empty(bar));
                xml += &voices[0].bar(bar);
                if !voices[1].is_silent(&bar.beats) {
                    let duration = duration(bar);
                    xml += &format!("<backup><duration>{duration}</duration></backup>\n");
                    xml += &voices[1].bar(bar);
                }
                if bars.last().is_some_and(|last| last.beats == bar.beats) {
                    xml += "<barline location=\"right\"><bar-style>light-heavy</bar-style></barline>\n";
                }
                xml += "</measure>\n";
                number += 1;
            }
        }
        xml + "</part>\n</score-partwise>\n"
    }
}

/// A bar's length in divisions.
fn duration(bar: &Bar) -> usize {
    ((bar.beats.len() * QUARTER) as f64 * bar.metre.quarters_per_beat()) as usize
}

/// The hands and the feet.
fn voices(hits: &[Note], places: &[usize]) -> [Voice; 2] {
    let snares = hits.iter().filter(|hit| kit::is_snare(hit.pitch));
    let mut velocities: Vec<u8> = snares.map(|hit| hit.velocity).collect();
    velocities.sort_unstable();
    let loud = f64::from(velocities.get(velocities.len() * 9 / 10).copied().unwrap_or(0));
    let mut loudest = BTreeMap::new();
    for (hit, &place) in hits.iter().zip(places) {
        let velocity = loudest.entry((place, hit.pitch)).or_insert(0);
        *velocity = hit.velocity.max(*velocity);
    }
    let mut voices = [Voice::hands(), Voice::feet()];
    for ((place, key), velocity) in loudest {
        let is_ghost = kit::is_snare(key) && f64::from(velocity) < GHOST * loud;
        let voice = &mut voices[usize::from(kit::is_played_by_foot(key))];
        voice.add(place, Stroke { key, velocity, is_ghost });
    }
    voices
}

/// Everything before the first bar.
fn head(title: &str, keys: &BTreeSet<u8>) -> String {
    let title = one_line(title).replace(['\u{fffe}', '\u{ffff}'], "");
    let title = title.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <!DOCTYPE score-partwise PUBLIC \"-//Recordare//DTD MusicXML 3.1 Partwise//EN\" \
         \"http://www.musicxml.org/dtds/partwise.dtd\">\n\
         <score-partwise version=\"3.1\">\n\
         <work><work-title>{title}</work-title></work>\n\
         <identification><encoding><software>unbraid</software></encoding></identification>\n\
         <part-list>\n<score-part id=\"P1\">\n<part-name>Drums</part-name>\n"
    );
    for &key in keys {
        let name = kit::drum(key).name;
        xml += &format!(
            "<score-instrument id=\"key{key}\"><instrument-name>{name}</instrument-name>\
             </score-instrument>\n"
        );
    }
    for key in keys {
        // MusicXML counts keys from 1.
        xml += &format!(
            "<midi-instrument id=\"key{key}\"><midi-channel>10</midi-channel>\
             <midi-unpitched>{}</midi-unpitched></midi-instrument>\n",
            key + 1
        );
    }
    xml + "</score-part>\n</part-list>\n<part id=\"P1\">\n"
}

/// The time signature and the metronome mark that were printed last.
#[derive(Default)]
struct Marks {
    metre: Option<Metre>,
    tempo: Option<f64>,
}

impl Marks {
    /// What changes at a bar in `metre` that opens a run of so many `bars` of rest.
    fn attributes(&mut self, metre: Metre, bars: usize) -> String {
        let (count, unit) = metre.signature();
        let time = format!("<time><beats>{count}</beats><beat-type>{unit}</beat-type></time>");
        let mut xml = match self.metre.replace(metre) {
            None => format!(
                "<divisions>{QUARTER}</divisions>{time}<clef><sign>percussion</sign></clef>"
            ),
            Some(before) if before != metre => time,
            Some(_) => String::new(),
        };
        if bars > 1 {
            xml += &format!("<measure-style><multiple-rest>{bars}</multiple-rest></measure-style>");
        }
        if xml.is_empty() { xml } else { format!("<attributes>{xml}</attributes>\n") }
    }

    /// A metronome mark at the start and, if the bar `may_be_marked`, after a lasting change. The
    /// bars between get no tempo of their own, since MuseScore would print every one.
    fn tempo(&mut self, bar: &Bar, grid: &BeatGrid, may_be_marked: bool) -> String {
        let start = bar.beats.start;
        let seconds = grid.time_at(bar.beats.end as f64) - grid.time_at(start as f64);
        let own = 60.0 * bar.beats.len() as f64 / seconds;
        let lasting = grid.tempo_over(start..start + TEMPO_BEATS);
        let differ = |a: f64, b: f64| a.max(b) > NEW_TEMPO * a.min(b);
        let is_new = |marked| may_be_marked && differ(marked, lasting) && !differ(own, lasting);
        if !self.tempo.is_none_or(is_new) {
            return String::new();
        }
        self.tempo = Some(lasting);
        let quarters = lasting * bar.metre.quarters_per_beat();
        let dot = if bar.metre.is_compound() { "<beat-unit-dot/>" } else { "" };
        format!(
            "<direction placement=\"above\"><direction-type><metronome>\
             <beat-unit>quarter</beat-unit>{dot}<per-minute>{lasting:.0}</per-minute>\
             </metronome></direction-type><sound tempo=\"{quarters:.3}\"/></direction>\n"
        )
    }
}
