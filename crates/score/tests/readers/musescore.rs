//! MuseScore's own files, with shell scripts standing in for the program.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use unbraid_score::Score;

use crate::files::*;

const FILE_VARIABLE: &str = "MSCZ_UNDER_TEST";

/// What reading a `.mscz` gives where `programs`, as places and scripts, are all that is installed.
/// The test runs itself again to have an environment of its own.
fn outcome(programs: &[(&str, &str)]) -> String {
    let folder = tempfile::tempdir().unwrap();
    let home = folder.path();
    for (place, script) in programs {
        let program = home.join(place);
        std::fs::create_dir_all(program.parent().unwrap()).unwrap();
        std::fs::write(&program, format!("#!/bin/sh\n{script}\n")).unwrap();
        std::fs::set_permissions(&program, PermissionsExt::from_mode(0o755)).unwrap();
    }
    std::fs::write(home.join("piece.mscz"), archive(&[("piece.mscx", b"<museScore/>")])).unwrap();
    let run = Command::new(std::env::current_exe().unwrap())
        .args(["a_file_is_converted", "--nocapture"])
        .envs(["PATH", "HOME", "ProgramFiles"].map(|name| (name, home)))
        .env(FILE_VARIABLE, home.join("piece.mscz"))
        .env_remove("DISPLAY")
        .env_remove("WAYLAND_DISPLAY")
        .output()
        .unwrap();
    String::from_utf8(run.stderr).unwrap()
}

#[test]
fn a_file_is_converted_however_musescore_is_installed_and_ends() {
    if let Some(path) = std::env::var_os(FILE_VARIABLE) {
        assert_refused(std::fs::read(&path).unwrap(), "MuseScore file");
        eprint!("{}", Score::read(path).map_or_else(|error| error.to_string(), |s| parts(&s)));
        return;
    }
    let xml = flute(&[note("C5", 1, "")]);
    let converts = &format!("[ $1 = -o ] && [ -s \"$3\" ] && echo \"{xml}\" >\"$2\"");
    let in_bundle = "Applications/MuseScore 4.app/Contents/MacOS/mscore";
    assert_eq!(outcome(&[("mscore", converts)]), "Flûte 72");
    assert_eq!(outcome(&[(in_bundle, &format!("{converts}; exit 134"))]), "Flûte 72");
    assert_eq!(outcome(&[("mscore4", "exit 127"), ("mscore3", converts)]), "Flûte 72");
    assert!(outcome(&[("mscore", "exit 40")]).contains("could not convert"));
    assert!(outcome(&[("mscore", "echo '<score-partwise>' >\"$2\"")]).contains("cut short"));
    // Elsewhere a real MuseScore in `/Applications` would be found first.
    if !Path::new("/Applications").exists() {
        let needs_variables = "[ $QT_QPA_PLATFORM$MU_QT_QPA_PLATFORM = offscreenoffscreen ]";
        assert_eq!(outcome(&[("mscore", &format!("{needs_variables} && {converts}"))]), "Flûte 72");
        assert_eq!(outcome(&[("MuseScore 4/bin/MuseScore4.exe", converts)]), "Flûte 72");
        assert!(outcome(&[("mscore", "exit 127")]).contains("install MuseScore"));
    }
}
