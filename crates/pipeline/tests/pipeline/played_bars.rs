//! Bars and beats at the times at which they are played, and where each note is written.

use unbraid_pipeline::align::{AlignSettings, Alignment, PlayedBar, align};
use unbraid_pipeline::audio::Recording;
use unbraid_pipeline::score::{Notation, Score};

use crate::stems::fixture;

fn follow(recording: &Recording, score: &str) -> (Alignment, Vec<PlayedBar>) {
    let notation = Notation::read(score).unwrap();
    let alignment = align(recording, &notation.score, &AlignSettings::default()).unwrap();
    let bars = alignment.bars(&notation, recording.duration());
    (alignment, bars)
}

#[test]
fn bars_and_beats_follow_the_rubato() {
    let recording = Recording::open(fixture("prelude/mix.flac")).unwrap();
    let played = Score::read(fixture("prelude/notes.csv")).unwrap();
    let left = played.part_index("left").unwrap();
    let left = played.notes().iter().filter(|note| note.part == left);
    // The left hand has three notes on every quaver, and the score is in 2/2.
    let minims: Vec<_> = left.map(|note| note.start).step_by(12).collect();
    let (_, bars) = follow(&recording, &fixture("prelude/score.musicxml"));
    assert!(bars.iter().map(|bar| bar.number).eq(0..=8));
    assert_eq!((bars[0].quarters, bars[1].quarters, bars[1].beats_per_bar), (1.0, 4.0, 2));
    let beats: Vec<_> = bars.iter().flat_map(|bar| &bar.beats).collect();
    assert_eq!(beats.len(), minims.len());
    for (index, (beat, minim)) in beats.into_iter().zip(minims).enumerate() {
        assert_eq!(beat.number as usize, index % 2 + 1);
        assert!((beat.time - minim).abs() < 0.06, "beat {index} at {}, not {minim}", beat.time);
    }

    // MIDI that keeps to its beat has bars too; a performance and a list have none.
    assert_eq!(follow(&recording, &fixture("prelude/score.mid")).1.len(), 9);
    assert_eq!(follow(&recording, &fixture("prelude/performance.mid")).1, []);
    assert_eq!(follow(&recording, &fixture("prelude/notes.csv")).1, []);
}

#[test]
fn bars_and_notes_lead_back_through_a_repeat() {
    let bars = ["C4 E4 G4 C5", "D5 B4 F4 D4", "A4 F5 E5 A3", "G3 B3 E4 G5", "F4 A4 C5 C4"];
    let note = |name: &str| {
        let (step, octave) = name.split_at(1);
        format!(
            "<note><pitch><step>{step}</step><octave>{octave}</octave></pitch>\
             <duration>1</duration></note>"
        )
    };
    let measure = |(index, names): (usize, &&str)| {
        let repeat = match index {
            1 => "<barline location='left'><repeat direction='forward'/></barline>",
            3 => "<barline location='right'><repeat direction='backward'/></barline>",
            _ => "",
        };
        let notes: String = names.split(' ').map(note).collect();
        format!("<measure number='{}'>{notes}{repeat}</measure>", index + 11)
    };
    let measures: String = bars.iter().enumerate().map(measure).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    let parts =
        "<part-list><score-part id='P'><part-name>Harp</part-name></score-part></part-list>";
    let xml = format!("<score-partwise>{parts}<part id='P'>{measures}</part></score-partwise>");
    std::fs::write(&file, xml).unwrap();

    // Half a second to a quarter note is written, and 0.6 s is played, after a second of silence.
    let written = Score::read(&file).unwrap().as_played().unwrap();
    let slower = written.notes().iter().map(|note| note.retimed(|time| 1.0 + 1.2 * time));
    let recording = crate::play(&written.with_notes(slower.collect()), 21.0);
    let (alignment, bars) = follow(&recording, file.path().to_str().unwrap());
    let route = [0, 1, 2, 3, 1, 2, 3, 4];
    assert_eq!(Vec::from_iter(bars.iter().map(|bar| bar.measure)), route);
    for (index, bar) in bars.iter().enumerate() {
        assert_eq!((bar.number as usize, bar.beats.len()), (bar.measure + 11, 4));
        assert!((bar.start - (1.0 + 2.4 * index as f64)).abs() < 0.05, "{bar:?}");
        assert!((bar.end - bar.start - 2.4).abs() < 0.1, "{bar:?}");
    }
    for (index, note) in alignment.score.notes().iter().enumerate() {
        let place = note.written_place().unwrap();
        let expected = (route[index / 4] as u32, (index % 4) as f32, note.pitch);
        assert_eq!((place.measure, place.offset, place.pitch), expected);
    }
}
