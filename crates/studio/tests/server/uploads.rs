//! Good and bad files, limits, and cancelling.

use serde_json::json;
use unbraid_pipeline::audio::Recording;
use unbraid_pipeline::dsp::Audio;
use unbraid_pipeline::score::Score;

use crate::client::{File, Server, decode, fixture, wait_for, wav};

/// Why `files` fail, which must leave nothing and name no folder.
fn failure(server: &Server, files: &[File]) -> String {
    let piece = server.outcome(&Server::path_of(server.upload("", files)));
    assert_eq!((&piece["status"], &piece["canForce"]), (&json!("failed"), &json!(false)));
    let error = piece["error"].as_str().unwrap();
    assert!(!error.contains(server.data.to_str().unwrap()) && !error.contains("--"), "{error}");
    server.wait_until_tidy();
    assert_eq!(server.count("pieces"), 0);
    error.into()
}

#[test]
fn bad_files_get_the_readers_own_messages() {
    let server = Server::new();
    let mix = fixture("bach/mix.flac");
    let scores: [File; 4] = [
        ("scan.pdf", b"%PDF-1.4"),
        ("cut.musicxml", b"<score-partwise><part-list>"),
        ("empty.mid", b""),
        ("again.flac", &mix[..9000]),
    ];
    for (name, content) in scores {
        let expected = Score::from_bytes(content, name).unwrap_err().to_string();
        assert_eq!(failure(&server, &[(name, content), ("take.flac", &mix)]), expected);
    }
    let expected = Recording::from_bytes("empty.wav", []).unwrap_err().to_string();
    assert_eq!(failure(&server, &[("empty.wav", b"")]), expected);
    let notes = fixture("bach/notes.csv");
    let error = failure(&server, &[("text.mp3", b"no sound at all"), ("notes.csv", &notes)]);
    assert!(error.starts_with("text.mp3: "), "{error}");
}

#[test]
fn a_choice_without_one_recording_is_refused_at_once() {
    let server = Server::new();
    let midi: File = ("piece.mid", &fixture("prelude/score.mid"));
    let list: File = ("notes.csv", &fixture("bach/notes.csv"));
    let playlist: File = ("list.mp3", b"ffconcat version 1.0\nfile score\n");
    assert!(server.upload("", &[]).refusal(400).contains("choose a recording"));
    assert!(server.upload("", &[midi]).refusal(422).starts_with("piece.mid: this is not a rec"));
    assert!(server.upload("", &[midi, list]).refusal(422).starts_with("neither"));
    assert!(server.upload("", &[midi, list, midi]).refusal(422).contains("more than two"));
    assert!(server.upload("", &[playlist, midi]).refusal(422).contains("playlist"));
    server.send("POST", "api/pieces").refusal(400);
    server.wait_until_tidy();
}

#[test]
fn the_score_of_another_piece_can_be_used_anyway() {
    let server = Server::new();
    let files: [File; 2] =
        [("a.flac", &fixture("bach/mix.flac")), ("b.xml", &fixture("chorale/score.musicxml"))];
    let failed = server.outcome(&Server::path_of(server.upload("", &files)));
    let error = failed["error"].as_str().unwrap();
    assert!(error.starts_with("a.flac: the score does not match") && error.ends_with("anyway"));
    assert_eq!(failed["canForce"], true);
    let forced = Server::path_of(server.upload("?force=true", &files));
    assert_eq!(server.outcome(&forced)["status"], "ready");
    assert_eq!(server.restart().outcome(&forced)["status"], "ready");
}

#[test]
fn the_stated_limits_hold() {
    let server = Server::new();
    let limits = &server.get("api/info").json()["limits"];
    let limit = |name: &str| limits[name].as_u64().unwrap() as usize;
    let headers = format!(
        "Host: {}\r\nContent-Type: multipart/form-data; boundary=x\r\nContent-Length: {}\r\n",
        server.host,
        limit("recordingBytes") + 2 * limit("scoreBytes")
    );
    let line = format!("POST /{}/api/pieces", server.token);
    assert!(server.raw(&line, &headers, b"").refusal(413).contains("at most 2 GiB"));
    let mix = fixture("bach/mix.flac");
    let long = vec![b'\n'; limit("scoreBytes") + 1];
    let refusal = server.upload("", &[("a.flac", &mix), ("long.csv", &long)]).refusal(413);
    assert!(refusal.starts_with("long.csv: a score may have at most 64 MiB"));
    let hours = Audio::mono_signal(1000, vec![0.0; 1000 * (limit("seconds") + 1)]).unwrap();
    let error = failure(&server, &[("long.wav", &wav(&hours))]);
    assert!(error.starts_with("long.wav: a length of 121 minutes is over"), "{error}");

    let (path, _) = server.add_bach();
    let state = format!("{path}/state");
    server.put(&state, json!("x".repeat(limit("stateBytes") - 2))).expect(204);
    server.put(&state, json!("x".repeat(limit("stateBytes") - 1))).refusal(413);
    server.put(&state, "[".repeat(127) + &"]".repeat(127)).refusal(413);
    server.get(&format!("{path}/pcm?start=0&frames={}", limit("pcmFrames"))).expect(200);
    server.get(&format!("{path}/pcm?start=0&frames={}", limit("pcmFrames") + 1)).refusal(413);
}

#[test]
fn an_upload_that_breaks_off_leaves_nothing() {
    let server = Server::new();
    let headers = format!(
        "Host: {}\r\nContent-Type: multipart/form-data; boundary=x\r\nContent-Length: 9000\r\n",
        server.host
    );
    let start = b"--x\r\nContent-Disposition: form-data; name=f; filename=a.wav\r\n\r\nRIFF";
    let stream = server.begin(&format!("POST /{}/api/pieces", server.token), &headers, start);
    wait_for(|| (server.count(".unbraid-scratch") == 1).then_some(()));
    drop(stream);
    server.wait_until_tidy();
    assert_eq!(server.count("pieces"), 0);
}

#[test]
fn a_cancelled_piece_is_discarded_and_the_next_one_works() {
    let server = Server::new();
    // Ten minutes of drums, which take far longer than two requests.
    let bars = decode(&fixture("drums/mix.flac")).to_mono();
    let slower = Audio::mono_signal(8000, bars.repeat(9)).unwrap();
    let path = Server::path_of(server.upload("", &[("long.wav", &wav(&slower))]));
    wait_for(|| (server.get(&path).json()["stage"] == "detecting").then_some(()));
    server.get(&format!("{path}/pcm?start=0&frames=1")).refusal(409);
    server.send("POST", &format!("{path}/cancel")).expect(204);
    server.get(&path).refusal(404);
    server.add_bach();
    server.wait_until_tidy();
    assert_eq!(server.count("pieces"), 1);
}

#[test]
fn names_stay_text() {
    let server = Server::new();
    let notes = String::from_utf8(fixture("bach/notes.csv")).unwrap();
    let notes = notes.replace("left", "../<b>x</b>").replace("right", "Selection");
    let name = "../../<img src=x> é%22;.flac";
    let (path, piece) =
        server.add(&[(name, &fixture("bach/mix.flac")), ("../n", notes.as_bytes())]);
    assert_eq!(piece["title"], "../../<img src=x> é\";");
    assert_eq!(piece["score"], "../n");
    assert!(piece["stems"].as_array().unwrap().iter().any(|stem| stem["name"] == "../<b>x</b>"));
    assert_eq!(
        server.get(&format!("{path}/export/midi")).header("content-disposition"),
        "attachment; filename=\"_..__img src_x_ ___.mid\"; \
         filename*=UTF-8''%5F..%5F%5Fimg%20src%5Fx%5F%20%C3%A9%5F%5F.mid"
    );
    server.put(&format!("{path}/edits"), json!({ "selection": [0] })).expect(200);
    let mut names: Vec<_> = server.exported_stems(&path).into_iter().map(|stem| stem.0).collect();
    names.sort();
    assert_eq!(names, ["Selection.wav", "__b_x__b_.wav", "selection_2.wav"]);
    assert_eq!((server.count(""), server.count("..")), (3, 1));
}
