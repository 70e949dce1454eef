"""Times unbraid beside its Python peers: `cargo xtask bench-peers --help`.

This file needs only the standard library. It builds unbraid, sets up the peers in a virtual
environment, and starts itself again there.
"""

import argparse
import os
import subprocess
import sys
import venv
from pathlib import Path

WORKSPACE = Path(__file__).resolve().parents[2]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", WORKSPACE / "target"))
PACKAGES = ["numpy", "scipy", "soundfile", "scikit-learn", "torch", "torchnmf==0.3.5"]
# Basic Pitch asks for an old TensorFlow, and runs as well on ONNX Runtime with these.
BASIC_PITCH = "basic-pitch==0.4.0"
PACKAGES += ["librosa", "mir_eval", "onnxruntime", "pretty_midi", "resampy"]
# These would hold the peers back, or make OpenBLAS misjudge the processor.
UNSET = [
    "MKL_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_CORETYPE",
    "OPENBLAS_L2_SIZE",
    "OPENBLAS_NUM_THREADS",
    "RAYON_NUM_THREADS",
]


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="cargo xtask bench-peers", description="Times unbraid beside its Python peers."
    )
    add = parser.add_argument
    add("cases", nargs="*", help="run only the cases whose names contain one of these")
    add("--python", type=Path, help="an interpreter that has the peers (default: set one up)")
    add("--bin", type=Path, help="the unbraid to time (default: build it, optimised)")
    add("--recording", type=Path, help="a piano recording (default: made from the fixtures)")
    add("--notes", type=Path, help="its aligned notes, in any format that unbraid reads")
    add("--beside", type=Path, help="time another unbraid in place of the peers, and the threads")
    add("--score", type=Path, help="with --beside, the recording's score as written, to separate")
    add("--repeats", type=int, default=3, help="runs of each side; the fastest counts (default: 3)")
    add("--inside", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if (arguments.recording is None) != (arguments.notes is None):
        parser.error("--recording and --notes go together")
    if arguments.score and not (arguments.beside and arguments.recording):
        parser.error("--score needs --beside and --recording")
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    files = (arguments.bin, arguments.beside, arguments.recording, arguments.notes, arguments.score)
    for path in files:
        if path and not path.is_file():
            parser.error(f"{path} is not a file")
    return arguments


def build() -> Path:
    cargo = [os.environ.get("CARGO", "cargo"), "build", "--release", "--package", "unbraid"]
    subprocess.run([*cargo, "--manifest-path", WORKSPACE / "Cargo.toml"], check=True)
    return TARGET / "release" / ("unbraid.exe" if os.name == "nt" else "unbraid")


def set_up_peers() -> Path:
    folder = TARGET / "bench-peers"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    installed = folder / "installed.txt"
    if not installed.exists() or installed.read_text().split() != PACKAGES:
        venv.create(folder, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", *PACKAGES], check=True)
        subprocess.run([python, "-m", "pip", "install", "--no-deps", BASIC_PITCH], check=True)
        installed.write_text("\n".join(PACKAGES))
    return python


def main() -> int:
    arguments = parse()
    if arguments.inside:
        import compare
        import other_build

        return other_build.run(arguments) if arguments.beside else compare.run(arguments)
    try:
        binary = arguments.bin or build()
        python = arguments.python or set_up_peers()
        environment = {key: value for key, value in os.environ.items() if key not in UNSET}
        again = [python, "-B", __file__, *sys.argv[1:], "--inside", "--bin", binary.resolve()]
        return subprocess.run(again, env=environment).returncode
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
