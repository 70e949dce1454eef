"""Makes `fixtures/containers`: one clip in many containers and sample formats. Needs `ffmpeg`."""

import subprocess
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[2] / "fixtures" / "containers"
# A rising tone matches itself at one lag only.
SWEEP = "0.4*sin(2*PI*(200+600*t)*t)"
OTHER = "sine=3000:r=8000:d=0.5"
OPUS = "-c:a libopus -b:a 32k"
QUAD = "-af channelmap=0|0|0|0:quad"
TWO_TRACKS = "-map 1 -map 0 -disposition:a:0 0 -disposition:a:1 default"
VIDEO = "-f lavfi -i color=s=64x64:d=0.04 -map 2 -map 0"
CHAPTERS = b";FFMETADATA1\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=0\nEND=100\n"
# Each file's length in seconds and its options.
FILES = {
    "s24be.mov": (0.1, "-c:a pcm_s24be"),
    "s24le.mov": (0.1, "-c:a pcm_s24le"),
    "f32be.mov": (0.1, "-c:a pcm_f32be"),
    "twos.mov": (0.1, "-c:a pcm_s16be"),
    "lpcm.mov": (0.02, "-c:a pcm_s16le -ar 96000"),
    "s24le.caf": (0.1, "-c:a pcm_s24le"),
    "alac.caf": (0.1, "-c:a alac"),
    "alaw.caf": (0.1, "-c:a pcm_alaw"),
    "alac.mov": (0.1, "-c:a alac"),
    "quad.mov": (0.1, f"{QUAD} -c:a pcm_s16be"),
    "ima.wav": (0.1, "-c:a adpcm_ima_wav -block_size 256"),
    "ms.wav": (0.1, "-c:a adpcm_ms -block_size 256"),
    "f32.aiff": (0.1, "-c:a pcm_f32be"),
    "sowt.aiff": (0.1, "-c:a pcm_s16le"),
    "s24be.mka": (0.1, "-c:a pcm_s24be"),
    "sweep.flac": (1.0, "-frame_size 256"),
    "flac.oga": (1.0, "-c:a flac -frame_size 256 -page_duration 100000"),
    "sweep.mp3": (1.0, "-b:a 32k -ar 22050"),
    "variable.mp3": (1.0, "-q:a 5 -ar 22050"),
    "sweep.aac": (1.0, "-b:a 48k -ar 22050"),
    "sweep.ogg": (1.0, "-page_duration 100000 -ar 22050"),
    "sweep.opus": (1.0, f"{OPUS} -page_duration 100000"),
    "opus.webm": (1.0, f"{OPUS} -cluster_time_limit 200"),
    "live.webm": (1.0, f"{OPUS} -live 1"),
    "opus.mp4": (1.0, OPUS),
    "fragmented.m4a": (1.0, "-b:a 48k -ar 22050 -frag_duration 200000"),
    "dash.m4a": (1.0, "-b:a 48k -ar 22050 -frag_duration 200000 -movflags dash"),
    "streamable.m4a": (1.0, "-b:a 48k -ar 22050 -movflags faststart"),
    "second_track.mkv": (0.5, f"-c:a flac {TWO_TRACKS}"),
    "second_track.m4a": (0.5, f"-c:a alac {TWO_TRACKS}"),
    "program.mpg": (1.0, "-c:a mp2 -b:a 32k -ar 32000"),
    "transport.ts": (1.0, "-c:a mp2 -b:a 32k -ar 32000"),
    "mp3.avi": (1.0, "-c:a libmp3lame -b:a 32k -ar 22050"),
    "centre.opus": (0.2, "-af pan=5.1|FC=c0 -c:a libopus -b:a 128k"),
    "x265.mp4": (0.1, f"{VIDEO} -c:v libx265 -x265-params log-level=0 -c:a alac"),
    "chapters.mka": (0.1, "-f ffmetadata -i - -map 0 -c:a pcm_s16le"),
    "96k.m4a": (0.1, "-ar 96000"),
}


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    for name, (seconds, options) in FILES.items():
        sources = [f"aevalsrc='{SWEEP}':s=8000:d={seconds}", OTHER]
        inputs = [word for source in sources for word in ("-f", "lavfi", "-i", source)]
        choice = [] if "-map" in options else ["-map", "0"]
        command = ["ffmpeg", "-nostdin", "-v", "error", "-y", *inputs, *choice, *options.split()]
        command += ["-metadata_header_padding", "0", str(FOLDER / name)]
        subprocess.run(command, input=CHAPTERS, check=True)


if __name__ == "__main__":
    main()
