"""Makes `fixtures/codecs`: one tone burst in several file formats. Needs `ffmpeg`."""

import subprocess
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[2] / "fixtures" / "codecs"
BURST = "aevalsrc='0.5*sin(2*PI*1000*t)*gte(t,0.1)':s=22050:d=0.4"
FILES = {
    "burst.mp3": [],
    "no_header.mp3": ["-q:a", "4", "-write_xing", "0"],
    "aac.m4a": [],
    "burst.aac": [],
    "alac.m4a": ["-c:a", "alac"],
    "burst.ogg": [],
    "burst.opus": [],
    "burst.aiff": [],
    "burst.caf": [],
    "burst.wma": [],
    "surround.aac": ["-ac", "6"],
    "mp3.wav": ["-c:a", "libmp3lame"],
}


def main() -> None:
    for name, options in FILES.items():
        source = ["ffmpeg", "-v", "error", "-y", "-f", "lavfi", "-i", BURST]
        subprocess.run([*source, *options, FOLDER / name], check=True)
    remux = ["ffmpeg", "-v", "error", "-y", "-i", "burst.aac", "-c", "copy", "remuxed.m4a"]
    subprocess.run(remux, cwd=FOLDER, check=True)


if __name__ == "__main__":
    main()
