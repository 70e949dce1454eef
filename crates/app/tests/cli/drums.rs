//! `unbraid drums`

use unbraid::dsp::{Audio, resample};
use unbraid::score::Score;
use unbraid::{Kit, read_kit};

use crate::support::{Sandbox, fixture};

const DRUMS: [&str; 3] = ["kick", "snare", "hihat"];
const RATE: usize = 44100;
/// The first two bars.
const SHORT: f64 = 4.75;

/// Holds `take.wav`, the first `seconds` of the drum fixture, and its hits as `onsets.txt`.
fn with_drums(seconds: f64) -> Sandbox {
    let (sandbox, mix) = (Sandbox::new(), unbraid::audio::read(fixture("drums/mix.flac")).unwrap());
    unbraid::audio::write_wav(
        &mix.excerpt(0..(seconds * RATE as f64) as usize),
        sandbox.path("take.wav"),
    )
    .unwrap();
    let onsets = std::fs::read_to_string(fixture("drums/onsets.txt")).unwrap();
    let is_inside =
        |line: &&str| line.split('\t').next().unwrap().parse::<f64>().unwrap() < seconds;
    sandbox.write("onsets.txt", onsets.lines().filter(is_inside).collect::<Vec<_>>().join("\n"));
    sandbox
}

impl Sandbox {
    fn signal(&self, name: &str, rate: u32, channels: Vec<Vec<f32>>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        unbraid::audio::write_wav(&Audio::new(rate, channels).unwrap(), self.path(name)).unwrap();
    }

    fn hit_times(&self, file: &str, part: usize) -> Vec<f64> {
        let hits = Score::read_onsets(self.path(file)).unwrap();
        hits.notes().iter().filter(|hit| hit.part == part).map(|hit| hit.start).collect()
    }

    /// The F-score of kick, snare and hi-hat together against `onsets.txt`, within 25 ms.
    fn f_score(&self, file: &str) -> f64 {
        let (mut matched, mut all) = (0, 0);
        for part in 0..DRUMS.len() {
            let (truth, found) = (self.hit_times("onsets.txt", part), self.hit_times(file, part));
            matched +=
                truth.iter().filter(|&t| found.iter().any(|f| (f - t).abs() < 0.025)).count();
            all += truth.len() + found.len();
        }
        2.0 * matched as f64 / all as f64
    }

    fn drum_sdr(&self, folder: &str) -> f64 {
        let sdr =
            |drum| self.sdr(&format!("{folder}/{drum}.wav"), &format!("drums/stems/{drum}.flac"));
        DRUMS.map(sdr).iter().sum::<f64>() / 3.0
    }
}

#[track_caller]
fn assert_above(value: f64, least: f64) {
    assert!(value > least, "{value} is not above {least}");
}

#[test]
fn a_drum_track_becomes_stems_hits_and_midi() {
    let sandbox = with_drums(12.5);
    let (_, summary) = sandbox.exits(0, "drums take.wav --labels --export -o out");
    let files =
        ["drums.mid", "hihat.wav", "kick.wav", "labels.txt", "model", "onsets.csv", "snare.wav"];
    assert_eq!(sandbox.list("out"), files);
    assert_eq!(sandbox.list("out/model"), ["H.npy", "W.npy", "activations.csv", "components.csv"]);
    sandbox.assert_adds_up("out", "take.wav");
    assert_above(sandbox.drum_sdr("out"), 13.0);
    for file in ["out/onsets.csv", "out/drums.mid", "out/labels.txt"] {
        assert_above(sandbox.f_score(file), 0.95);
    }
    let tempo: f64 =
        summary.rsplit("; ").next().unwrap().split(' ').next().unwrap().parse().unwrap();
    assert!((tempo - 104.0).abs() < 0.3, "{summary}");
}

#[test]
fn known_hits_keep_their_times_at_any_tempo_and_get_their_velocities() {
    let sandbox = with_drums(SHORT);
    sandbox.run("drums take.wav --onsets onsets.txt --tempo 61.3 -o out");
    let (given, midi) = (sandbox.hit_times("onsets.txt", 1), sandbox.hit_times("out/drums.mid", 1));
    assert!(
        given.len() == midi.len() && given.iter().zip(midi).all(|(a, b)| (a - b).abs() < 0.001)
    );
    let hits = Score::read(sandbox.path("out/drums.mid")).unwrap();
    assert!(hits.notes().iter().all(|hit| hit.channel == Some(10)));
    let snares: Vec<_> =
        hits.notes().iter().filter(|hit| hit.pitch == 38).map(|hit| hit.velocity).collect();
    assert!(
        matches!(snares[..], [95..=127, 95..=127, 95..=127, 25..=70, 95..=127]),
        "the fourth is a ghost note: {snares:?}"
    );
}

#[test]
fn segments_and_threads_change_little_and_nothing() {
    let sandbox = with_drums(12.5);
    let line = "drums take.wav --onsets onsets.txt --set segment=7 --set nmf.iterations=12";
    sandbox.run(&format!("{line} --threads 1 -o one"));
    sandbox.run(&format!("{line} --threads 3 -o three"));
    sandbox.assert_adds_up("one", "take.wav");
    assert_above(sandbox.drum_sdr("one"), 12.0);
    assert_eq!(sandbox.audio("one/snare.wav"), sandbox.audio("three/snare.wav"));
}

#[test]
fn a_soft_song_straight_after_a_loud_one_separates_as_well_as_alone() {
    let sandbox = with_drums(12.5);
    let take = sandbox.audio("take.wav").to_mono();
    let soft: Vec<_> = take.iter().map(|sample| 0.05 * sample).collect();
    let other_kit =
        resample(&take[..(SHORT * RATE as f64) as usize], 44100, 39_690).unwrap().repeat(4);
    sandbox.signal("set.wav", 44100, vec![[&other_kit[..], &soft].concat()]);
    sandbox.run("drums take.wav -o alone");
    sandbox.run("drums set.wav --set segment=20 -o set");
    sandbox.assert_adds_up("set", "set.wav");
    for drum in DRUMS {
        let stem = sandbox.audio(&format!("set/{drum}.wav")).to_mono();
        let second = stem[other_kit.len()..].iter().map(|sample| sample / 0.05).collect();
        sandbox.signal(&format!("second/{drum}.wav"), 44100, vec![second]);
    }
    assert_above(sandbox.drum_sdr("second"), sandbox.drum_sdr("alone") - 0.5);
}

#[test]
fn rate_level_offset_and_phase_do_not_matter_and_a_hit_may_come_first() {
    let sandbox = with_drums(SHORT);
    let take = sandbox.audio("take.wav").to_mono();
    let left: Vec<_> =
        resample(&take, 44100, 48000).unwrap().iter().map(|x| 0.02 * x + 0.1).collect();
    sandbox.signal("odd.wav", 48000, vec![left.iter().map(|x| -x).collect(), left]);
    let first = (sandbox.hit_times("onsets.txt", 0)[0] * RATE as f64) as usize;
    sandbox.signal("loop.wav", 44100, vec![take[first..first + RATE].to_vec()]);
    sandbox.run("drums odd.wav loop.wav --set nmf.iterations=3 -o out");
    assert_above(sandbox.f_score("out/odd/onsets.csv"), 0.93);
    assert!(sandbox.hit_times("out/loop/onsets.csv", 0)[0] < 0.015);
}

#[test]
fn a_band_goes_to_rest() {
    let sandbox = with_drums(SHORT);
    let piano = unbraid::audio::read(fixture("prelude/mix.flac")).unwrap().excerpt(44100..220_500);
    let (take, piano) =
        (sandbox.audio("take.wav").to_mono(), resample(&piano.to_mono(), 22050, 44100).unwrap());
    let power = |signal: &[f32]| signal[..take.len()].iter().map(|x| x * x).sum::<f32>();
    let gain = (power(&take) / power(&piano)).sqrt();
    let piano: Vec<_> = piano[..take.len()].iter().map(|x| gain * x).collect();
    sandbox.signal("song.wav", 44100, vec![take.iter().zip(&piano).map(|(a, b)| a + b).collect()]);
    sandbox.run("drums song.wav -o out");
    sandbox.assert_adds_up("out", "song.wav");
    assert_above(sandbox.f_score("out/onsets.csv"), 0.9);
    assert_above(
        unbraid_eval::sdr(&piano, &sandbox.audio("out/rest.wav").to_mono()).unwrap().unwrap(),
        8.0,
    );
}

#[test]
fn what_is_not_played_is_not_found() {
    let sandbox = with_drums(SHORT);
    let stem = |drum: &str| {
        unbraid::audio::read(fixture(&format!("drums/stems/{drum}.flac"))).unwrap().to_mono()
    };
    let without_hihat =
        stem("kick").iter().zip(stem("snare")).take(5 * RATE).map(|(a, b)| a + b).collect();
    sandbox.signal("two.wav", 44100, vec![without_hihat]);
    sandbox.signal("silence.wav", 8000, vec![vec![0.0; 8000]]);
    sandbox.signal("blip.wav", 44100, vec![vec![0.0; 3]]);
    let hiss = (0..RATE as u32)
        .map(|n| (n.wrapping_mul(n).wrapping_mul(2_654_435_761) >> 16) as f32 / 3e6 - 0.011);
    sandbox.signal("hiss.wav", 44100, vec![hiss.map(|x| x * 0.002).collect()]);
    sandbox.run("drums two.wav silence.wav blip.wav hiss.wav --set nmf.iterations=3 -o out");
    assert_eq!(sandbox.hit_times("out/two/onsets.csv", 2).len(), 0);
    for name in ["silence", "blip", "hiss"] {
        let onsets =
            std::fs::read_to_string(sandbox.path(&format!("out/{name}/onsets.csv"))).unwrap();
        assert_eq!(onsets, "time,part,velocity\n", "{name}");
        sandbox.assert_adds_up(&format!("out/{name}"), format!("{name}.wav"));
    }
}

#[test]
fn a_kit_may_hold_any_drum_and_is_the_same_when_saved() {
    let sandbox = with_drums(SHORT);
    let bell = |n: usize| {
        0.1 * ((n as f32 * 0.11).sin() + (n as f32 * 0.173).sin()) * (n as f32 / -3000.0).exp()
    };
    let (mut take, bell_times) = (sandbox.audio("take.wav").to_mono(), [0.63, 1.35, 3.5]);
    for start in bell_times.map(|time| (time * RATE as f64) as usize) {
        take[start..].iter_mut().enumerate().for_each(|(n, sample)| *sample += bell(n));
    }
    sandbox.signal("bells.wav", 44100, vec![take]);
    sandbox.signal("kit/Agogo/01.WAV", 44100, vec![(0..RATE / 2).map(bell).collect()]);
    sandbox.write("kit/notes.txt", "not audio");
    for (drum, name) in DRUMS.iter().zip(["BD", "Snare 1", "closed hi-hat"]) {
        std::fs::copy(
            fixture(&format!("drums/hits/{drum}.flac")),
            sandbox.path(&format!("kit/{name}.flac")),
        )
        .unwrap();
    }
    let (_, summary) = sandbox.exits(0, "drums --kit kit --save-kit my.kit");
    assert!(summary.contains("2 kick, 2 snare, 2 hihat, 1 agogo"), "{summary}");
    assert_eq!(read_kit(sandbox.path("my.kit")).unwrap(), read_kit(sandbox.path("kit")).unwrap());

    sandbox.run("drums bells.wav --kit my.kit -o out");
    assert_above(sandbox.f_score("out/onsets.csv"), 0.95);
    assert_above(sandbox.drum_sdr("out"), 11.0);
    let onsets = std::fs::read_to_string(sandbox.path("out/onsets.csv")).unwrap();
    let found = onsets.lines().filter_map(|line| line.split_once(",agogo,")?.0.parse::<f64>().ok());
    let found: Vec<_> = found.collect();
    assert!(
        found.len() == 3 && found.iter().zip(bell_times).all(|(a, b)| (a - b).abs() < 0.02),
        "{found:?}"
    );
}

#[test]
fn a_saved_kit_that_is_damaged_or_newer_is_refused() {
    let bytes = read_kit(fixture("drums/hits")).unwrap().0.to_bytes().unwrap();
    let sandbox = Sandbox::new();
    let changed = |from: &str, to: &str| {
        let at = bytes.windows(from.len()).position(|window| window == from.as_bytes()).unwrap();
        let bytes = [&bytes[..at], to.as_bytes(), &bytes[at + from.len()..]].concat();
        sandbox.write("my.kit", bytes);
        read_kit(sandbox.path("my.kit")).unwrap_err().to_string()
    };
    assert!(
        changed(r#"version\":1"#, r#"version\":2"#)
            .contains("my.kit: is a kit of format version 2")
    );
    assert!(changed("stroke.0.1", "stroke.9.1").contains("no tensor `stroke.0.1`"));
    assert!(changed("kick", "1234").contains("names no drum"));
    assert!((0..bytes.len()).step_by(997).all(|length| Kit::from_bytes(&bytes[..length]).is_err()));
}

#[test]
fn the_papers_systems_work_as_they_report() {
    let sandbox = with_drums(SHORT);
    for (solver, iterations) in [("mu", 100), ("nenmf", 10)] {
        let recipe =
            format!("--recipe foster --set nmf.solver={solver} --set nmf.iterations={iterations}");
        sandbox.run(&format!("drums take.wav --kit @drums/hits {recipe} -o foster"));
        sandbox.assert_adds_up("foster", "take.wav");
        assert_above(sandbox.f_score("foster/onsets.csv"), 0.4);
    }
    let case = |flags: &str| {
        sandbox
            .run(&format!("drums take.wav --onsets onsets.txt --recipe suarez {flags} -o suarez"));
        sandbox.drum_sdr("suarez")
    };
    let (informed, random) = (case(""), case("--set templates=random --set activations=random"));
    assert_above(informed, random);
    assert_above(random, 1.0);
    assert_above(case("--method nmf --set model.envelope=decaying"), 6.0);
}

#[test]
fn bad_input_is_refused() {
    let sandbox = with_drums(0.5);
    sandbox.write("late.txt", "200\tkick\n");
    sandbox.write("empty/readme.txt", "");
    sandbox.signal("mute/kick.wav", 44100, vec![vec![0.0; 999]]);
    sandbox.signal("kit/kick.wav", 44100, sandbox.audio("take.wav").into_channels());
    sandbox.refuses("drums take.wav --onsets late.txt", &["take.wav", "outside the recording"]);
    sandbox.refuses("drums take.wav --kit empty", &["empty", "no recordings"]);
    sandbox.refuses("drums take.wav --kit mute", &["kick.wav", "silent"]);
    sandbox.refuses("drums take.wav --kit take.wav", &["take.wav", "not a saved kit"]);
    sandbox.refuses("drums take.wav --kit kit -o kit", &["kick.wav", "is an input"]);
    sandbox.refuses("drums take.wav --tempo 0", &["10 to 1000"]);
    sandbox.refuses("drums take.wav --set model.template_frames=99999", &["model.template_frames"]);
}
