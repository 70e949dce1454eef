//! Finding drum hits and how they were played.

use std::path::Path;

use unbraid_pipeline::dsp::Audio;
use unbraid_pipeline::score::{Note, Score};
use unbraid_pipeline::{DrumSettings, Silent, StemBuffers, Transcription, drums};

fn fixture(name: &str) -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures").join(name)
}

fn transcribe(audio: Audio, known: Option<&Score>) -> Transcription {
    let mut settings = DrumSettings::default();
    settings.nmf.iterations = 1;
    drums(&audio.into(), None, known, &settings, &mut StemBuffers::default(), &Silent).unwrap()
}

fn whole_kit() -> Audio {
    unbraid_audio::read(fixture("whole_kit/mix.flac")).unwrap()
}

#[test]
fn every_articulation_gets_its_key() {
    let truth = Score::read_onsets(fixture("whole_kit/onsets.txt")).unwrap();
    let found = transcribe(whole_kit(), None);
    let is_found = |hit: &&Note| {
        let is_same =
            |other: &Note| other.pitch == hit.pitch && (other.start - hit.start).abs() < 0.03;
        found.hits().notes().iter().any(is_same)
    };
    let matched: Vec<u8> = truth.notes().iter().filter(is_found).map(|hit| hit.pitch).collect();
    for hit in truth.notes() {
        assert!(matched.contains(&hit.pitch), "no key {} in\n{}", hit.pitch, found.onsets_csv());
    }
    let f_score =
        2.0 * matched.len() as f64 / (truth.notes().len() + found.hits().notes().len()) as f64;
    assert!(f_score > 0.88, "{f_score}\n{}", found.onsets_csv());
}

#[test]
fn the_list_of_hits_reads_back_with_its_parts_and_keys() {
    let without_velocity = |csv: String| -> Vec<String> {
        let cells = |line: &str| {
            let cells: Vec<_> = line.split(',').collect();
            [cells[0], cells[1], cells[3], cells[4]].join(",")
        };
        csv.lines().map(cells).collect()
    };
    let first = transcribe(whole_kit(), None).onsets_csv();
    assert!(
        first.starts_with("time,part,velocity,key,articulation\n") && first.contains(",46,open\n")
    );
    let known = Score::onsets_from_bytes(first.as_bytes(), "onsets.csv").unwrap();
    let mut first = without_velocity(first);
    let mut second = without_velocity(transcribe(whole_kit(), Some(&known)).onsets_csv());
    first.sort();
    second.sort();
    assert_eq!(first, second);
}

#[test]
fn the_level_does_not_change_the_hits() {
    let soft = whole_kit().to_mono().iter().map(|sample| sample * 1e-4).collect();
    let soft = transcribe(Audio::mono_signal(44100, soft).unwrap(), None);
    let loud = transcribe(whole_kit(), None);
    let soft = soft.hits().notes();
    let loud = loud.hits().notes();
    assert_eq!(soft.len(), loud.len());
    assert!(
        soft.iter().zip(loud).all(|(a, b)| a.pitch == b.pitch && (a.start - b.start).abs() < 1e-3)
    );
}

#[test]
fn music_with_no_drums_has_no_hits() {
    for name in ["prelude/mix.flac", "chorale/mix.flac"] {
        let audio = unbraid_audio::read(fixture(name)).unwrap();
        let found = transcribe(audio.excerpt(0..10 * audio.rate() as usize), None);
        assert_eq!(found.hits().notes(), [], "{name}");
    }
}
