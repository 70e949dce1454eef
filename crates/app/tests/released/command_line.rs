//! The released flags and settings keys.

use std::process::Command;

const FLAGS: &str = include_str!("../../../../fixtures/version_1/flags.txt");
const SETTINGS: &str = include_str!("../../../../fixtures/version_1/settings.txt");

/// Calls `check(command, output, word)` for each word of each line of `snapshot`. A line begins
/// with its command, and the output is that of the command with `flag`.
fn for_each_word(snapshot: &str, flag: &str, check: impl Fn(&str, &str, &str)) {
    for line in snapshot.lines() {
        let (command, words) = line.split_once(' ').unwrap();
        let done =
            Command::new(env!("CARGO_BIN_EXE_unbraid")).args([command, flag]).output().unwrap();
        let output = String::from_utf8(done.stdout).unwrap();
        words.split(' ').for_each(|word| check(command, &output, word));
    }
}

#[test]
fn every_released_flag_is_offered() {
    for_each_word(FLAGS, "-h", |command, help, flag| {
        let options = help.lines().filter(|line| line.trim_start().starts_with('-'));
        let mut offered =
            options.flat_map(|line| line.split([' ', ',']).filter(|word| !word.is_empty()).take(2));
        assert!(offered.any(|offered| offered == flag), "{command} {flag}");
    });
}

#[test]
fn every_released_setting_is_shown() {
    for_each_word(SETTINGS, "--show-settings", |command, shown, key| {
        let settings = toml::Value::Table(shown.parse().unwrap());
        let value = key.split('.').try_fold(&settings, |table, name| table.get(name));
        assert!(value.is_some(), "{command} {key}");
    });
}
