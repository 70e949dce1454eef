"""Exceptions by kind, and warnings."""

import pickle

import numpy as np
import pytest

import unbraid

MIX, NOTES = "fixtures/bach/mix.flac", "fixtures/bach/notes.csv"
FLUTE = "fixtures/solos/flute.flac"
TONE = np.sin(np.arange(8000) / 5)


@pytest.mark.parametrize(
    ("call", "valid"),
    [
        (lambda: unbraid.separate(MIX, NOTES, methd="nmf"), "aligned"),
        (lambda: unbraid.separate(MIX, NOTES, nmf={"steps": 1}), "iterations"),
        (lambda: unbraid.align(MIX, NOTES, key=1), "transposition"),
        (lambda: unbraid.drums(MIX, treshold=1), "hits"),
        (lambda: unbraid.blind(MIX, rank=1), "components"),
        (lambda: unbraid.factorize([[1]], 1, steps=1), "frames"),
        (lambda: unbraid.train([(MIX, NOTES)], steps=1), "nae"),
    ],
)
def test_an_unknown_setting_lists_the_valid_ones(call, valid):
    with pytest.raises(unbraid.UnknownSettingError, match=valid) as caught:
        call()
    assert isinstance(caught.value, TypeError)


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda: unbraid.separate("absent.wav", NOTES), FileNotFoundError, "absent.wav"),
        (lambda: unbraid.separate(MIX, "absent.mid"), FileNotFoundError, "absent.mid"),
        (lambda: unbraid.separate(MIX, NOTES, model="absent"), FileNotFoundError, "absent"),
        (lambda: unbraid.run_experiment("absent.toml"), FileNotFoundError, "absent.toml"),
        (lambda: unbraid.run_experiment("configs/drums.toml", steps=1), ValueError, "seeds"),
        (lambda: unbraid.transcribe("absent.wav"), FileNotFoundError, "absent.wav"),
        (lambda: unbraid.separate(FLUTE), unbraid.MismatchError, "solo piano.*align__force=True"),
        (lambda: unbraid.separate(NOTES, NOTES), unbraid.InputError, "notes.csv"),
        (lambda: unbraid.separate(MIX, [[0, 1, -5]]), unbraid.InputError, "-5"),
        (lambda: unbraid.separate(MIX, 3.5), unbraid.InputError, "float"),
        (lambda: unbraid.drums(TONE), unbraid.InputError, "rate"),
        (lambda: unbraid.drums(TONE, rate=0), unbraid.InputError, "rate"),
        (lambda: unbraid.drums([], rate=8000), unbraid.InputError, "shape"),
        (lambda: unbraid.drums(np.ones((99, 99)), rate=8000), unbraid.InputError, "shape"),
        (lambda: unbraid.drums(TONE + 0j, rate=8000), unbraid.InputError, "complex"),
        (lambda: unbraid.drums(TONE * np.nan, rate=8000), unbraid.InputError, "number"),
        (lambda: unbraid.blind(MIX, components=0), unbraid.SettingsError, "components"),
        (lambda: unbraid.blind(MIX, components="a"), unbraid.SettingsError, "components"),
        (lambda: unbraid.blind(MIX, components=10**30), unbraid.SettingsError, "components"),
        (lambda: unbraid.blind(MIX, components=print), unbraid.SettingsError, "components"),
        (lambda: unbraid.factorize([[1, -1]], 1), ValueError, "-1"),
        (lambda: unbraid.factorize([[1, 1]]), ValueError, "rank"),
        (lambda: unbraid.factorize([[1]], templates=[[1], [1]]), ValueError, "2"),
        (lambda: unbraid.stft(TONE, n_fft=0), unbraid.SettingsError, "0"),
        (lambda: unbraid.Model(b"text"), unbraid.InputError, "model"),
    ],
)
def test_bad_input_is_named(call, kind, words):
    with pytest.raises(kind, match=words) as caught:
        call()
    assert isinstance(caught.value, unbraid.Error)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize("job", [unbraid.separate, unbraid.align])
@pytest.mark.filterwarnings("ignore::unbraid.UnbraidWarning")
def test_another_piece_is_refused_until_the_advice_is_followed(job):
    pair = "fixtures/drums/mix.flac", "fixtures/prelude/score.mid"
    with pytest.raises(unbraid.MismatchError, match=r"mix\.flac.*align__force=True"):
        job(*pair)
    assert len(job(*pair, align__force=True).notes) > 0


def test_warnings_point_at_the_caller():
    with pytest.warns(unbraid.UnbraidWarning) as caught:
        unbraid.read_score("fixtures/scores/byte_over_127.mid")
    assert caught[0].filename == __file__


def test_writing_spares_an_input(tmp_path, bach):
    unbraid.separate(MIX, NOTES, aligned=True).write(tmp_path)
    before = (tmp_path / "left.wav").read_bytes()
    again = unbraid.separate(tmp_path / "left.wav", NOTES, aligned=True)
    with pytest.raises(unbraid.Error, match=r"left\.wav"):
        again.write(tmp_path)
    assert (tmp_path / "left.wav").read_bytes() == before


def test_a_folder_that_cannot_be_made(hands, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(OSError, match="file"):
        hands.write(tmp_path / "file/stems")


def test_a_rate_that_is_not_the_files_is_remarked_on():
    with pytest.warns(unbraid.UnbraidWarning, match="22050 Hz"):
        unbraid.separate(MIX, NOTES, rate=44100, aligned=True)
