"""Makes the onset network's weights and the built-in strokes again, in 15 minutes on one core.

Needs `pip install mido numpy scipy soundfile torch`, and Debian's `fluidsynth`, `flite`,
`fluid-soundfont-gm`, `musescore-general-soundfont-lossless`, `csound-soundfont` and
`sonic-pi-samples`. `docs/drummers.md` credits their authors.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
WEIGHTS = HERE.parents[2] / "crates/app/src/drums/detect/weights.safetensors"


def run(script: str, *arguments: object) -> None:
    subprocess.run([sys.executable, HERE / script, *map(str, arguments)], check=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        drums, band, weights = (Path(name, file) for file in ("drums.npz", "band.npz", "weights"))
        run("examples.py", "drums", drums, 1, 5000)
        run("examples.py", "band", band, 2, 14)
        run("train.py", weights, "--drums", drums, "--band", band, "--steps", 2500)
        shutil.copy(weights, WEIGHTS)


if __name__ == "__main__":
    main()
