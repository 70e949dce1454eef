"""Results in pickles and in notebooks."""

import html
import pickle
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import unbraid


def test_results_pickle_whole(hands, beat, bach):
    aligned = unbraid.align(bach[0], bach[2], rate=bach[1])
    for result in [hands, beat, aligned]:
        copy = pickle.loads(pickle.dumps(result))
        assert copy.to_html() == result.to_html()
        public = [{k: v for k, v in vars(x).items() if k[0] != "_"} for x in (copy, result)]
        np.testing.assert_equal(*public)
    fit = unbraid.factorize([[1, 2], [3, 4]], 1)
    np.testing.assert_equal(vars(pickle.loads(pickle.dumps(fit))), vars(fit))


def test_a_pickle_of_version_1_opens(tmp_path):
    stored = pickle.loads(Path("fixtures/pickles/version_1.pickle").read_bytes())
    assert list(stored["separation"].stems) == ["left", "right"]
    assert stored["transcription"].hits["part"][0] in stored["transcription"].stems
    assert stored["factorization"].templates.shape == (2, 1)
    for name in ["separation", "transcription", "alignment"]:
        assert "<html" in stored[name].to_html()
    written = stored["separation"].write(tmp_path) + stored["transcription"].write(tmp_path)
    assert {"left.wav", "onsets.csv", "drums.mid"} <= {path.name for path in written}
    assert all(path.exists() for path in written)


def test_a_newer_pickle_is_refused(hands, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr("unbraid._pickled.VERSION", 99)
        stored = pickle.dumps(hands)
    with pytest.raises(unbraid.InputError, match="upgrade"):
        pickle.loads(stored)


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_notebook_page_draws_itself_and_keeps_names_as_text(bach, tmp_path):
    name = '"></iframe></script><img src=x>'
    notes = pd.DataFrame(bach[2]).replace({"left": name})
    shown = unbraid.separate(bach[0], notes, rate=bach[1], aligned=True)._repr_html_()
    page = re.fullmatch(r'<iframe [^<>]* srcdoc="([^"<>]*)"></iframe>', shown)[1]
    (tmp_path / "page.html").write_text(html.unescape(page), encoding="utf-8")
    flags = ["headless", "dump-dom", "no-first-run", "disable-background-networking"]
    flags += ["disable-component-update", f"user-data-dir={tmp_path / 'profile'}"]
    flags += ["no-sandbox"] * (tmp_path.stat().st_uid == 0)
    browser = ["chromium", *(f"--{flag}" for flag in flags), (tmp_path / "page.html").as_uri()]
    drawn = subprocess.run(browser, capture_output=True, check=True, timeout=120).stdout.decode()
    assert drawn.count('class="note') >= len(notes)
    assert f"{html.escape(name, quote=False)}</span>" in drawn
