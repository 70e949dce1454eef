"""Builds for aarch64 and tests the NEON kernels and the pipeline under qemu, on Linux.

Arguments go to `cargo test`, such as the name of a test.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

WORKSPACE = Path(__file__).resolve().parents[2]
TARGET = "aarch64-unknown-linux-gnu"
LINKER = "aarch64-linux-gnu-gcc"
EMULATOR = "qemu-aarch64"
# qemu's default has pointer authentication and SVE, which are slow to emulate.
PROCESSOR = "cortex-a72"
DEBIAN_PACKAGES = "gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user"
# The crates with vector code of their own, and the pipeline that joins them.
CRATES = ["numeric", "harmonic", "nmf", "nae", "eval", "dsp", "align", "drums", "pipeline"]
# Tests of long recordings, which are slow to emulate.
SKIPPED = ["--skip", "an_hour"]


def main() -> int:
    for tool in (LINKER, EMULATOR):
        if not shutil.which(tool):
            print(f"error: {tool} is missing; on Debian, get {DEBIAN_PACKAGES}", file=sys.stderr)
            return 1
    if shutil.which("rustup"):
        subprocess.run(["rustup", "target", "add", TARGET], check=False)
    prefix = "CARGO_TARGET_" + TARGET.upper().replace("-", "_")
    cross = {
        f"{prefix}_LINKER": LINKER,
        f"{prefix}_RUNNER": f"{EMULATOR} -cpu {PROCESSOR} -L /usr/aarch64-linux-gnu",
    }
    command = [os.environ.get("CARGO", "cargo"), "test", "--lib", "--tests", "--target", TARGET]
    command += [f"--package=unbraid-{name}" for name in CRATES]
    command += sys.argv[1:] + ([] if "--" in sys.argv else ["--"]) + SKIPPED
    return subprocess.run(command, cwd=WORKSPACE, env=os.environ | cross).returncode


if __name__ == "__main__":
    sys.exit(main())
