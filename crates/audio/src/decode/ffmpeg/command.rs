use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};

/// The exit status by which some systems, and qemu, report that there is no such program.
pub(super) const NOT_STARTED: i32 = 127;

/// `program`, which is `ffmpeg` or `ffprobe`, set to read `path` with `options`.
pub(super) fn command(program: &str, options: &[&str], path: &Path) -> Command {
    // With `file:` and the list of protocols, neither a name nor a playlist reaches the network.
    let mut input = OsString::from("file:");
    input.push(path);
    let mut command = Command::new(program);
    command.args(["-v", "error", "-protocol_whitelist", "file"]).args(options).arg("-i").arg(input);
    command.stdin(Stdio::null());
    command
}
