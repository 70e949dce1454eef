//! `unbraid drums --tempo follow`, and the chart.

use std::f64::consts::TAU;

use unbraid::dsp::Audio;
use unbraid::score::Score;

use crate::support::Sandbox;

/// The stems do not matter here.
const QUICK: &str = "--set nmf.iterations=2 -o out";

impl Sandbox {
    fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The time and number of each beat.
    fn found_beats(&self) -> Vec<(f64, u8)> {
        let beat = |row: &str| {
            let cells: Vec<_> = row.split(',').collect();
            (cells[0].parse().unwrap(), cells[1].parse().unwrap())
        };
        self.text("out/beats.csv").lines().skip(1).map(beat).collect()
    }

    fn starts_of_hits(&self, name: &str) -> Vec<f64> {
        Score::read_onsets(self.path(name)).unwrap().notes().iter().map(|hit| hit.start).collect()
    }
}

#[test]
fn a_drummer_is_followed_and_charted_while_the_hits_keep_their_times() {
    let sandbox = Sandbox::new();
    let (_, summary) =
        sandbox.exits(0, &format!("drums @drums/mix.flac --tempo follow --chart {QUICK}"));
    assert!(summary.contains("4/4 at about 104 beats per minute"), "{summary}");
    let found = sandbox.starts_of_hits("out/onsets.csv");
    let midi = sandbox.starts_of_hits("out/drums.mid");
    assert_eq!(found.len(), midi.len());
    assert!(found.iter().zip(midi).all(|(a, b)| (a - b).abs() < 0.001));
    let beats = sandbox.found_beats();
    assert!(beats.len() >= 20 && beats[0].1 == 1 && (beats[0].0 - found[0]).abs() < 0.02);
    let chart = sandbox.starts_of_hits("out/drums.musicxml");
    assert!(chart.len() + 2 >= found.len());
    assert!((chart[chart.len() - 1] + beats[0].0 - found[found.len() - 1]).abs() < 0.14);
}

#[test]
fn the_chords_give_the_metre_where_the_drums_only_mark_the_beat() {
    const CHORDS: [[f64; 3]; 4] =
        [[48.0, 64.0, 67.0], [41.0, 65.0, 69.0], [43.0, 62.0, 71.0], [45.0, 60.0, 64.0]];
    for bar in [3, 4] {
        // Beats of half a second from 0.25 s, of which the third is the first downbeat.
        let sample = |index: u32| {
            let time = f64::from(index) / 8000.0;
            let chord = CHORDS[((2.0 * time - 2.5 + f64::from(bar)) / f64::from(bar)) as usize % 4];
            let tone = |pitch: f64| (TAU * 440.0 * ((pitch - 69.0) / 12.0).exp2() * time).sin();
            (0.2 * chord.map(tone).iter().sum::<f64>()) as f32
        };
        let sandbox = Sandbox::new();
        let band = Audio::mono_signal(8000, (0..96_000).map(sample).collect()).unwrap();
        unbraid::audio::write_wav(&band, sandbox.path("take.wav")).unwrap();
        let hit = |beat: u8| format!("{} hihat\n", 0.25 + 0.5 * f64::from(beat));
        sandbox.write("hits.txt", (0..24).map(hit).collect::<String>());
        let model = "--set model.template_frames=2 --set model.envelope=binary --set band=absent";
        sandbox.run(&format!("drums take.wav --onsets hits.txt --tempo follow {model} {QUICK}"));
        let bars = sandbox.found_beats().into_iter().filter(|beat| beat.1 == 1);
        let bars: Vec<_> = bars.map(|(time, _)| (2.0 * time - 0.5).round() as u8).collect();
        assert_eq!(bars, (2..24).step_by(bar as usize).collect::<Vec<_>>());
    }
}

#[test]
fn a_constant_tempo_takes_a_metre_and_a_downbeat_and_quantises() {
    let sandbox = Sandbox::with_prelude(3);
    sandbox.write("hits.txt", "0.41 kick\n0.89 snare\n1.16 snare\n");
    let grid = "--tempo 120 --metre 3/4 --downbeat 0.9 --quantise";
    sandbox.run(&format!("drums take.wav --onsets hits.txt {grid} {QUICK}"));
    assert_eq!(sandbox.found_beats()[..3], [(0.4, 3), (0.9, 1), (1.4, 2)]);
    let rounded = |name| sandbox.starts_of_hits(name).into_iter().map(|time| (time * 1e3).round());
    assert!(rounded("out/drums.mid").eq([400.0, 900.0, 1150.0]));
    assert!(rounded("out/onsets.csv").eq([410.0, 890.0, 1160.0]));
}

#[test]
fn silence_gets_a_constant_tempo_and_wrong_flags_are_refused() {
    let sandbox = Sandbox::new();
    unbraid::audio::write_wav(
        &Audio::mono_signal(8000, vec![0.0; 8000]).unwrap(),
        sandbox.path("take.wav"),
    )
    .unwrap();
    sandbox.refuses("drums take.wav --tempo fallow", &["follow"]);
    sandbox.refuses("drums take.wav --metre 7/8", &["7/8", "6/8"]);
    sandbox.refuses("drums take.wav --tempo-near 5", &["--tempo-near", "30 to 300"]);
    sandbox.refuses("drums take.wav --tempo 90 --tempo-near 90", &["--tempo-near", "constant"]);
    sandbox.refuses("drums take.wav --downbeat 5 -o out", &["--downbeat", "1.00 s"]);
    let (_, warnings) = sandbox.exits(0, "drums take.wav --chart -o out");
    assert!(warnings.contains("too little is played"), "{warnings}");
    assert!(sandbox.text("out/drums.musicxml").contains("<per-minute>120<"));
}
