//! Running again into a folder: the old set or the new, and nothing of the user's lost.

use std::fs::{self, File};
use std::time::{Duration, SystemTime};

use unbraid::Output;

use crate::support::{Sandbox, fixture};

const QUICK: &str = "-s notes.csv --aligned --set nmf.iterations=2";

fn text(sandbox: &Sandbox, name: &str) -> String {
    fs::read_to_string(sandbox.path(name)).unwrap()
}

/// An output for `out` with `contents` in each of `names`.
fn staged(sandbox: &Sandbox, names: &[&str], contents: &str) -> Output {
    let output = Output::create(&sandbox.path("out"), "stems", &[]).unwrap();
    names.iter().for_each(|name| output.write(name, contents).unwrap());
    output
}

#[test]
fn changed_and_unlisted_files_in_the_way_are_kept_with_a_warning() {
    let sandbox = Sandbox::new();
    staged(&sandbox, &["a.txt", "b.txt", "stale.txt", "sub/c.txt"], "one").commit().unwrap();
    for name in ["out/a.txt", "out/sub/c.txt", "out/new.txt"] {
        sandbox.write(name, "own");
    }
    let committed = staged(&sandbox, &["a.txt", "b.txt", "new.txt"], "two").commit().unwrap();
    assert_eq!(committed.warnings.len(), 3);
    assert_eq!(sandbox.list("out"), ["a.txt", "b.txt", "kept", "new.txt"]);
    for name in ["a.txt", "sub/c.txt", "new.txt"] {
        assert_eq!(text(&sandbox, &format!("out/kept/{name}")), "own");
    }
    sandbox.write("out/a.txt", "own again");
    staged(&sandbox, &["a.txt"], "three").commit().unwrap();
    let found =
        ["out/a.txt", "out/kept/a.txt", "out/kept/a_2.txt"].map(|name| text(&sandbox, name));
    assert_eq!(found, ["three", "own", "own again"]);
}

#[test]
fn a_list_of_version_1_still_tells_stale_files_from_changed_ones() {
    let sandbox = Sandbox::new();
    sandbox.write("out/stale.wav", "old");
    sandbox.write("out/edited.csv", "own");
    sandbox.write("out/.unbraid-stems", "unbraid output list, version 1\nstale.wav\nedited.csv\n");
    let edited = File::options().write(true).open(sandbox.path("out/edited.csv")).unwrap();
    edited.set_modified(SystemTime::now() + Duration::from_secs(60)).unwrap();
    staged(&sandbox, &["new.wav"], "new").commit().unwrap();
    assert_eq!(sandbox.list("out"), ["kept", "new.wav"]);
    assert_eq!(sandbox.list("out/kept"), ["edited.csv"]);
}

#[test]
fn a_commit_that_cannot_finish_leaves_the_old_set() {
    let sandbox = Sandbox::new();
    staged(&sandbox, &["a", "b"], "old").commit().unwrap();
    let output = staged(&sandbox, &["a", "b", "c"], "new");
    sandbox.write("out/c/mine", "own");
    assert!(output.commit().is_err());
    assert_eq!(
        ["out/a", "out/b", "out/c/mine"].map(|name| text(&sandbox, name)),
        ["old", "old", "own"]
    );
    assert_eq!(sandbox.list("out"), ["a", "b", "c"]);
}

#[test]
fn runs_that_meet_leave_one_whole_set() {
    let sandbox = Sandbox::new();
    for _ in 0..10 {
        let sets = [["a", "b", "shared"], ["c", "d", "shared"]];
        let outputs = sets.map(|names| staged(&sandbox, &names, names[0]));
        std::thread::scope(|scope| {
            for output in outputs {
                scope.spawn(|| output.commit().unwrap());
            }
        });
        let found = sandbox.list("out");
        assert!(sets.iter().any(|set| found == set), "{found:?}");
        assert_eq!(text(&sandbox, "out/shared"), found[0]);
    }
}

#[cfg(unix)]
#[test]
fn nothing_is_touched_through_a_link() {
    let sandbox = Sandbox::with_prelude(1);
    let line = format!("separate take.wav {QUICK} -o out");
    sandbox.run(&format!("{line} --gain left=3"));
    fs::rename(sandbox.path("out/remix"), sandbox.path("elsewhere")).unwrap();
    std::os::unix::fs::symlink("../elsewhere", sandbox.path("out/remix")).unwrap();
    sandbox.refuses(&line, &["remix", "is a link"]);
    assert_eq!(sandbox.list("elsewhere"), ["remix.wav"]);
}

#[test]
fn a_list_that_cannot_be_read_is_an_error() {
    let sandbox = Sandbox::with_prelude(1);
    let line = format!("separate take.wav {QUICK} -o out");
    for list in [b"\xFF\xFE".as_slice(), b"", b"unbraid output list, version 2\nfile 1:0 ../x\n"] {
        sandbox.write("out/.unbraid-stems", list);
        sandbox.refuses(&line, &[".unbraid-stems", "the list of earlier outputs"]);
    }
}

#[test]
fn two_recordings_of_one_name_each_keep_their_folder() {
    let sandbox = Sandbox::with_prelude(2);
    fs::create_dir(sandbox.path("b")).unwrap();
    unbraid::audio::write_wav(
        &sandbox.audio("take.wav").excerpt(0..40_000),
        sandbox.path("b/take.wav"),
    )
    .unwrap();
    for recording in ["take.wav", "b/take.wav", "b/take.wav", "take.wav"] {
        sandbox.run(&format!("separate {recording} {QUICK}"));
    }
    fs::rename(sandbox.path("b"), sandbox.path("moved")).unwrap();
    sandbox.run(&format!("separate moved/take.wav {QUICK}"));
    assert_eq!(sandbox.list("separated"), ["take", "take_2"]);
    sandbox.assert_adds_up("separated/take", "take.wav");
    sandbox.assert_adds_up("separated/take_2", "moved/take.wav");
}

#[test]
fn edited_hits_are_used_and_stay_until_they_are_deleted() {
    let sandbox = Sandbox::new();
    let drums = unbraid::audio::read(fixture("drums/mix.flac")).unwrap();
    unbraid::audio::write_wav(&drums.excerpt(0..88_200), sandbox.path("take.wav")).unwrap();
    unbraid::audio::write_wav(&drums.excerpt(0..66_000), sandbox.path("other.wav")).unwrap();
    let options = "--labels --set nmf.iterations=2 -o out";
    let line = format!("drums take.wav {options}");
    let hits = || text(&sandbox, "out/labels.txt").lines().count();
    sandbox.run(&line);
    let found = hits();
    assert!(found > 2);
    sandbox.run(&format!("{line} --onsets out/onsets.csv"));

    let edited = "time,part,velocity\n0.5,kick,90\n1.25,snare,40\n";
    sandbox.write("out/onsets.csv", edited);
    for flags in ["", "--onsets out/onsets.csv", ""] {
        let (_, errors) = sandbox.exits(0, &format!("{line} {flags}"));
        assert_eq!(errors.contains("was edited"), flags.is_empty(), "{errors}");
        assert_eq!((hits(), text(&sandbox, "out/onsets.csv").as_str()), (2, edited));
    }
    // They are not another recording's hits.
    let (_, errors) = sandbox.exits(0, &format!("drums other.wav {options}"));
    assert!(errors.contains("it is kept as") && hits() > 2, "{errors}");
    assert_eq!(text(&sandbox, "out/kept/onsets.csv"), edited);
}

#[test]
fn a_model_that_could_not_be_written_is_refused_before_the_training() {
    let sandbox = Sandbox::with_prelude(1);
    // Permissions do not stop an administrator, but a file in place of the folder stops anyone.
    let line = "train missing.wav -s notes.csv -o take.wav/model.safetensors";
    let (_, errors) = sandbox.exits(1, line);
    assert!(errors.contains("model.safetensors: cannot be written"), "{errors}");
}

#[test]
fn no_output_replaces_a_file_of_another_kind() {
    let sandbox = Sandbox::with_prelude(2);
    let train = format!("train take.wav {QUICK} --method nmf");
    let save_kit = "drums --kit @drums/hits --save-kit";
    let writers = [
        ("kit", save_kit.to_owned()),
        ("model", format!("{train} -o")),
        ("model", format!("separate take.wav {QUICK} -o out --save-model")),
        ("trace.csv", format!("{train} -o model --trace")),
        ("list.csv", "notes notes.csv -o".into()),
        ("list.csv", "align take.wav -s notes.csv --force -o".into()),
        ("list.mid", "notes notes.csv -o".into()),
    ];
    // The second round replaces each with its own kind.
    for (name, line) in writers.iter().chain(&writers) {
        sandbox.run(&format!("{line} {name}"));
    }
    let mut others =
        vec![fs::read(sandbox.path("take.wav")).unwrap(), b"item,price\nreed,3\n".to_vec()];
    others.extend(
        ["kit", "model", "trace.csv", "list.csv", "list.mid"]
            .map(|name| fs::read(sandbox.path(name)).unwrap()),
    );
    for (name, line) in &writers {
        let own = fs::read(sandbox.path(name)).unwrap();
        let target = format!("mine_{name}");
        for contents in others.iter().filter(|&other| *other != own) {
            sandbox.write(&target, contents);
            sandbox.refuses(&format!("{line} {target}"), &[&target, "would replace it"]);
            assert!(fs::read(sandbox.path(&target)).unwrap() == *contents, "{line}");
        }
    }
}

#[test]
fn one_command_leaves_the_results_of_another() {
    let sandbox = Sandbox::with_prelude(2);
    let lines =
        ["drums take.wav --chart", "blind take.wav -c 2", &format!("separate take.wav {QUICK}")];
    for output in ["", "", "-o out", "-o out"] {
        let written: String =
            lines.iter().map(|line| sandbox.run(&format!("{line} {output}"))).collect();
        assert!(written.contains("drums.musicxml"));
        assert!(written.lines().all(|path| sandbox.path(path).is_file()), "{written}");
    }
    let folders = sandbox.list("separated");
    assert_eq!(folders, ["take", "take_blind", "take_separate"]);
    folders
        .iter()
        .for_each(|folder| sandbox.assert_adds_up(&format!("separated/{folder}"), "take.wav"));
    // Each still removes what is stale of its own.
    let (_, errors) = sandbox.exits(0, "blind take.wav -c 1 -o out");
    assert!(errors.contains("also holds the results of"), "{errors}");
    assert!(!sandbox.path("out/component_02.wav").exists() && !sandbox.path("out/kept").exists());
}
