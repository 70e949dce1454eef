//! The autoencoder methods, and models that are trained, kept and used again.

use std::ops::ControlFlow;

use unbraid::audio::Recording;
use unbraid::dsp::{Audio, resample};
use unbraid::pipeline::{TrainedModel, Training};
use unbraid::score::Score;
use unbraid::{Progress, SeparateSettings, Settings, Silent, train};

use crate::support::Sandbox;

const TAKE: &str = "take.wav --score notes.csv --aligned";
/// Keeps the tests quick.
const SMALL: &str = "--set stft.max_frequency=3000";
const UNTRAINED: &str = "--set nae.epochs=0 --set nae.pretraining_epochs=0";

fn assert_learned(loss: &[f64]) {
    assert!(loss[loss.len() - 1] < 0.95 * loss[0], "{loss:?}");
}

fn right_hand(sandbox: &Sandbox, folder: &str) -> f64 {
    sandbox.sdr(&format!("{folder}/right.wav"), "prelude/stems/right.flac")
}

#[test]
fn every_autoencoder_separates_the_hands() {
    let sandbox = Sandbox::with_prelude(6);
    for method in ["nae", "cae", "deep-nae", "stacked-nae"] {
        sandbox.run(&format!("separate {TAKE} {SMALL} --method {method} -o {method}"));
        sandbox.assert_adds_up(method, "take.wav");
        assert!(right_hand(&sandbox, method) > 9.0, "{method}: {}", right_hand(&sandbox, method));
        sandbox.run(&format!("separate {TAKE} {SMALL} --method {method} {UNTRAINED} -o untrained"));
        let gain = right_hand(&sandbox, method) - right_hand(&sandbox, "untrained");
        assert!(gain > 0.5, "{method}: training adds {gain} dB");
    }
}

#[test]
fn depth_improves_on_the_shallow_start_and_on_nmf() {
    let sandbox = Sandbox::with_prelude(12);
    let [deep, start, nmf] =
        ["deep-nae", "deep-nae --set nae.epochs=0", "nmf --set phase_filter=true"].map(|method| {
            sandbox.run(&format!("separate {TAKE} {SMALL} --method {method} -o out"));
            right_hand(&sandbox, "out")
        });
    assert!(deep > start + 0.3 && deep > nmf, "{deep} {start} {nmf}");
}

#[test]
fn a_checkpoint_of_the_stack_resumes_under_its_former_name() {
    let sandbox = Sandbox::with_prelude(3);
    let stack = "method = 'stacked-nae'";
    let stopped = train_with(&sandbox, 1, stack, &StopAt(0.5)).model;
    sandbox.write("model.safetensors.checkpoint", stopped.to_bytes().unwrap());
    let resume = format!("train {TAKE} {SMALL} --method deep-nae --resume");
    sandbox.refuses(&format!("{resume} --set nae.epochs=99"), &["`nae` differs"]);
    sandbox.run(&resume);
    let unbroken = train_with(&sandbox, 1, stack, &Silent);
    assert!(TrainedModel::read(&sandbox.path("model.safetensors")).unwrap() == unbroken.model);
    assert_learned(unbroken.trace.loss());
}

#[test]
fn a_failed_training_is_an_error_and_writes_nothing() {
    let sandbox = Sandbox::with_prelude(3);
    let doomed = "--set nae.encoder.update=sgd --set nae.encoder.rate=10 --set nae.sparsity=1e6";
    let (_, errors) =
        sandbox.exits(1, &format!("separate {TAKE} {SMALL} --method nae {doomed} -o out"));
    assert!(errors.contains("dead at epoch 1") && errors.contains("lower the rates"), "{errors}");
    assert_eq!(sandbox.list(""), ["notes.csv", "take.wav"]);
    sandbox
        .refuses(&format!("separate {TAKE} --method nae --set nae.loss=is"), &["`nae.loss`", "kl"]);
}

#[test]
fn a_saved_model_gives_the_same_stems_again() {
    let sandbox = Sandbox::with_prelude(6);
    for method in ["nmf", "deep-nae"] {
        sandbox.run(&format!(
            "separate {TAKE} {SMALL} --method {method} --save-model m.safetensors -o first"
        ));
        sandbox.run(&format!("separate {TAKE} --model m.safetensors -o again"));
        assert_eq!(sandbox.audio("first/right.wav"), sandbox.audio("again/right.wav"), "{method}");
        sandbox.run(&format!("separate {TAKE} --model m.safetensors --adapt 3 -o adapted"));
        assert_ne!(
            sandbox.audio("first/right.wav"),
            sandbox.audio("adapted/right.wav"),
            "{method}"
        );
        assert!(
            right_hand(&sandbox, "again").min(right_hand(&sandbox, "adapted")) > 9.0,
            "{method}"
        );
    }
    sandbox.refuses(
        &format!("separate {TAKE} --model m.safetensors --set stft.window=0.2"),
        &["`stft` differs"],
    );
    sandbox
        .refuses(&format!("separate {TAKE} --model take.wav"), &["take.wav", "not a usable model"]);
    sandbox.refuses(&format!("train {TAKE} -o notes.csv"), &["notes.csv", "is an input"]);
    sandbox.refuses(&format!("train {TAKE} --resume"), &["model.safetensors.checkpoint"]);
}

#[test]
fn tuning_correction_lets_a_model_serve_a_sharp_piano_at_another_rate() {
    let sandbox = Sandbox::with_prelude(6);
    let take = sandbox.audio("take.wav");
    // Played 2.5% too fast, the take is 43 cents sharp.
    let sharp = resample(&take.to_mono(), take.rate(), 16_000).unwrap();
    unbraid::audio::write_wav(
        &Audio::mono_signal(16_400, sharp).unwrap(),
        sandbox.path("sharp.wav"),
    )
    .unwrap();
    let score = Score::read(sandbox.path("notes.csv")).unwrap();
    let faster = score.notes().iter().map(|note| note.retimed(|time| time / 1.025)).collect();
    sandbox.write("sharp.csv", score.with_notes(faster).to_csv());

    sandbox.run(&format!("train sharp.wav --score sharp.csv --aligned {SMALL} --trace trace.csv"));
    let trace = std::fs::read_to_string(sandbox.path("trace.csv")).unwrap();
    assert!(trace.starts_with("epoch,loss\n1,"), "{trace}");
    let losses = trace.lines().filter_map(|line| line.split_once(',')?.1.parse().ok());
    assert_learned(&losses.collect::<Vec<_>>());
    let [corrected, plain] = [true, false].map(|flag| {
        sandbox.run(&format!(
            "separate {TAKE} --model model.safetensors --set trained.correct_tuning={flag} -o out"
        ));
        right_hand(&sandbox, "out")
    });
    assert!(corrected > 9.0 && corrected > plain + 1.0, "{corrected} {plain}");
}

/// Breaks once this share of the job is done.
struct StopAt(f64);

impl Progress for StopAt {
    fn report(&self, _: &str, fraction: f64) -> ControlFlow<()> {
        if fraction < self.0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

fn train_on(sandbox: &Sandbox, copies: usize, method: &str, progress: &dyn Progress) -> Training {
    train_with(sandbox, copies, &format!("method = '{method}'"), progress)
}

fn train_with(
    sandbox: &Sandbox,
    copies: usize,
    settings: &str,
    progress: &dyn Progress,
) -> Training {
    let text = format!("{settings}\naligned = true\nstft.max_frequency = 3000");
    let open = |_| {
        Ok((Recording::open(sandbox.path("take.wav"))?, Score::read(sandbox.path("notes.csv"))?))
    };
    train((0..copies).map(open), &SeparateSettings::parse_toml(&text).unwrap(), None, progress)
        .unwrap()
}

#[test]
fn an_interrupted_training_resumes_to_the_same_file() {
    let sandbox = Sandbox::with_prelude(3);
    for method in ["nmf", "deep-nae"] {
        let stopped = train_on(&sandbox, 2, method, &StopAt(0.5)).model;
        assert!(!stopped.is_finished() && stopped.epochs_done() > 0);
        sandbox.write("model.safetensors.checkpoint", stopped.to_bytes().unwrap());
        let resume = format!("{SMALL} --method {method} --resume");
        sandbox.refuses(&format!("train {TAKE} {resume}"), &["other recordings"]);
        sandbox.refuses(&format!("train take.wav {TAKE} {resume} --seed 5"), &["`seed` differs"]);

        sandbox.run(&format!("train take.wav {TAKE} {resume}"));
        let resumed = TrainedModel::read(&sandbox.path("model.safetensors")).unwrap();
        let unbroken = train_on(&sandbox, 2, method, &Silent);
        assert!(resumed == unbroken.model, "{method}");
        assert_learned(unbroken.trace.loss());
        assert_eq!(sandbox.list(""), ["model.safetensors", "notes.csv", "take.wav"]);
    }
}

#[test]
fn joint_nmf_of_a_recording_twice_has_twice_its_falling_loss() {
    let sandbox = Sandbox::with_prelude(3);
    let [once, twice] = [1, 2].map(|copies| train_on(&sandbox, copies, "nmfd", &Silent).trace);
    assert!(once.loss().windows(2).all(|pair| pair[1] < pair[0]));
    assert!(
        once.loss().iter().zip(twice.loss()).all(|(once, twice)| (twice / once - 2.0).abs() < 1e-3)
    );
}

#[test]
fn notes_that_a_model_lacks_are_named() {
    let sandbox = Sandbox::with_prelude(3);
    sandbox.run(&format!("train {TAKE} {SMALL}"));
    let with =
        |notes: &str| sandbox.write("odd.csv", format!("start,end,pitch,velocity,part\n{notes}"));
    let line = "separate take.wav --score odd.csv --aligned --model model.safetensors -o out";
    with("0.5,1,120,64,right\n");
    sandbox.refuses(line, &["take.wav", "no note", "C9"]);
    with("0.5,1,120,64,right\n0.5,1,30,64,left\n");
    assert!(sandbox.exits(0, line).1.contains("some notes are not separated: the model has no C9"));
}
