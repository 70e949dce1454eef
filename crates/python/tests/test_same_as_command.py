"""Python and the command line give the same results."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal

import unbraid

PRELUDE = "fixtures/prelude/mix.flac"
BACH = ("fixtures/bach/mix.flac", "fixtures/bach/notes.csv")


def assert_same_stems(result, folder):
    assert sorted(result.stems) == sorted(path.stem for path in folder.glob("*.wav"))
    for name, stem in result.stems.items():
        assert_array_equal(stem, soundfile.read(folder / f"{name}.wav", dtype="float32")[0].T)


def assert_same_files(folder, other):
    files = [{path.name: path.read_bytes() for path in x.glob("[!.]*")} for x in (folder, other)]
    assert sorted(files[0]) == sorted(files[1])
    assert [name for name in files[0] if files[0][name] != files[1][name]] == []


@pytest.mark.parametrize(
    ("audio", "score"),
    [
        (PRELUDE, "fixtures/prelude/score.mid"),
        ("fixtures/chorale/mix.flac", "fixtures/chorale/score.musicxml"),
    ],
)
def test_separate_from_paths_and_from_arrays(command, tmp_path, audio, score):
    command("separate", audio, "--score", score, "-o", tmp_path)
    assert_same_stems(unbraid.separate(audio, score), tmp_path)
    samples, rate = unbraid.load(audio)
    assert_same_stems(unbraid.separate(samples, score, rate=rate), tmp_path)


def test_separate_from_an_array_of_notes(command, tmp_path, hands):
    command("separate", BACH[0], "--score", BACH[1], "--aligned", "-o", tmp_path)
    assert_same_stems(hands, tmp_path)


def test_a_solo_piano_without_a_score(command, tmp_path):
    command("separate", BACH[0], "-o", tmp_path)
    assert_same_stems(unbraid.separate(BACH[0]), tmp_path)


def test_transcribe(command, bach):
    samples, rate, _ = bach
    notes = unbraid.transcribe(samples, rate=rate)
    listed = pd.read_csv(io.StringIO(command("transcribe", BACH[0])))
    assert set(notes["part"]) == {"left", "right"}
    for field in ("pitch", "velocity", "part"):
        assert_array_equal(notes[field], listed[field])
    assert_allclose(notes["start"], listed["start"], atol=1e-4)


def test_measured_pitches_are_written(command, tmp_path):
    audio, score = "fixtures/choir/mix.flac", "fixtures/choir/notes.csv"
    command("separate", audio, "-s", score, "--aligned", "--pitches", "-o", tmp_path / "command")
    unbraid.separate(audio, score, aligned=True).write(tmp_path / "python")
    assert_same_files(tmp_path / "python", tmp_path / "command")


def test_a_file_of_another_kind_is_not_replaced(tmp_path, hands):
    song = hands.write(tmp_path)[0]
    before = song.read_bytes()
    model = unbraid.Model.read("fixtures/version_1/nmf.safetensors")
    for write in [model.write, lambda path: unbraid.write_midi(path=path, notes=hands.notes)]:
        with pytest.raises(unbraid.InputError, match="would replace it"):
            write(song)
    assert song.read_bytes() == before


def test_drums(command, tmp_path, beat):
    command("drums", "fixtures/drums/mix.flac", "--chart", "-o", tmp_path / "command")
    assert_same_stems(beat, tmp_path / "command")
    beat.write(tmp_path / "python")
    assert_same_stems(beat, tmp_path / "python")
    assert_same_files(tmp_path / "python", tmp_path / "command")
    written = pd.read_csv(tmp_path / "command/onsets.csv")
    assert list(written["part"]) == list(beat.hits["part"])
    assert_allclose(written["time"], beat.hits["time"], atol=1e-3)


def test_drums_with_a_kit_and_known_hits(command, tmp_path):
    mix, strokes, onsets = (f"fixtures/drums/{name}" for name in ["mix.flac", "hits", "onsets.txt"])
    command("drums", mix, "--kit", strokes, "--onsets", onsets, "-o", tmp_path)
    assert_same_stems(unbraid.drums(mix, kit=strokes, onsets=onsets), tmp_path)
    kit = {drum: unbraid.load(f"{strokes}/{drum}.flac")[0] for drum in ["hihat", "kick", "snare"]}
    assert_same_stems(
        unbraid.drums(mix, kit=kit, rate=44100, onsets=unbraid.read_hits(onsets)), tmp_path
    )


def test_blind(command, tmp_path):
    command("blind", BACH[0], "--components", 3, "--seed", 5, "-o", tmp_path)
    assert_same_stems(unbraid.blind(BACH[0], components=3, seed=5), tmp_path)


def test_align(command):
    score = "fixtures/prelude/score.mid"
    printed = pd.read_csv(io.StringIO(command("align", PRELUDE, "--score", score)))
    aligned = unbraid.align(PRELUDE, score)
    assert list(printed["pitch"]) == list(aligned.notes["pitch"])
    assert_allclose(printed["start"], aligned.notes["start"], atol=1e-3)
    assert_allclose(printed["score_start"], aligned.score_starts, atol=1e-3)


def test_factorize(command, tmp_path):
    v = np.random.default_rng(0).random((40, 70), np.float32)
    np.save(tmp_path / "V.npy", v)
    command("factorize", tmp_path / "V.npy", "-r", 3, "--frames", 2, "-o", tmp_path / "out")
    fit = unbraid.factorize(v, 3, frames=2)
    assert_array_equal(fit.templates, np.load(tmp_path / "out/W.npy"))
    assert_array_equal(fit.activations, np.load(tmp_path / "out/H.npy"))


def test_a_model_trained_on_either_side(command, tmp_path):
    given = [BACH[0], "--score", BACH[1], "--aligned"]
    command("train", *given, "--set", "nae.epochs=5", "-o", tmp_path / "model")
    model = unbraid.train([BACH], aligned=True, nae__epochs=5)
    assert model.to_bytes() == unbraid.Model.read(tmp_path / "model").to_bytes()
    assert model.trace["loss"][-1] < model.trace["loss"][0]
    model.write(tmp_path / "own")
    command("separate", *given, "--model", tmp_path / "own", "-o", tmp_path / "out")
    assert_same_stems(unbraid.separate(*BACH, model=model, aligned=True), tmp_path / "out")


def test_experiment(command, tmp_path):
    config = "configs/piano_hands.toml"
    command("experiment", config, "--set", "data.seconds=4", "-o", tmp_path / "command")
    study = unbraid.run_experiment(config, tmp_path / "python", data__seconds=4)
    assert (
        study.results["runs"] == json.loads((tmp_path / "command/results.json").read_text())["runs"]
    )
    assert list(study.runs["method"]) == ["thesis", "default"]
    assert study.runs["nsdr"].min() > 0
    again = unbraid.run_experiment(config, tmp_path / "python", data__seconds=4)
    assert (again.computed, again.reused) == (0, study.computed)
