use unbraid_score::Score;

use crate::files::*;

/// `kick 500, snare 1250`.
fn hits(bytes: impl AsRef<[u8]>, name: &str) -> String {
    let score = Score::onsets_from_bytes(bytes.as_ref(), name).unwrap();
    assert!(score.notes().iter().all(|note| note.is_percussive));
    let hits = score
        .notes()
        .iter()
        .map(|n| format!("{} {}", score.parts()[n.part].name, milliseconds(n.start)));
    hits.collect::<Vec<_>>().join(", ")
}

fn refusal(text: &str) -> String {
    Score::onsets_from_bytes(text.as_bytes(), "take.txt").unwrap_err().to_string()
}

#[test]
fn every_layout_gives_the_same_hits() {
    let event = |time, drum| {
        format!("<event><onsetSec>{time}</onsetSec><instrument>{drum}</instrument></event>")
    };
    let idmt = format!(
        "<instrumentRecording><transcription>{}{}</transcription></instrumentRecording>",
        event(0.5, "KD"),
        event(1.25, "SD")
    );
    for text in [
        "0.500000 \t KD \n1.250000 \t SDG \n",
        "0.5 bd\n1.25 sd-\n",
        "0,5 bd\n1,25 rs\n",
        "0.5 bass drum\n1.25 snare\n",
        "time,part,velocity\n1.25,snare,30\n0.5,kick,90\n",
        "Take 3\n\nLABEL;TIME\r\nKick;0,5\r\nSnare;1,25\r\n",
        "Take 3\n0.5,kick\n1.25,snare\n",
        "0.5\t0.5\tkick\n\\\t20.0\t200.0\n1.25\t1.3\tsnare\n",
        "0.5,36,0.1,0.8,kick\n1.25,38,0.1,0.4,snare\n",
        "0.5,36,0.1\n1.25,38,0.1\n",
        "0.5\t35\n1.25\t40\n",
        "KD 0.5\nSD 1.25\n",
        "start,end,pitch,velocity,part\n0.5,0.6,36,90,drums\n1.25,1.3,38,90,drums\n",
        "0.5\t0.5\tKick 1\n1.25\t1.25\tSnare 2\n",
        "# time drum\n0.5 ｋｉｃｋ\n#1.0 kick\n１．２５ snare\n",
        &idmt,
    ] {
        assert_eq!(hits(text, "take.txt"), "kick 500, snare 1250", "{text}");
    }
    let numbered = Score::onsets_from_bytes(b"0.5\tTom 1\n", "take.txt").unwrap();
    assert_eq!(numbered.notes()[0].velocity, 80);
}

#[test]
fn the_data_sets_labels_have_their_parts() {
    for (part, labels) in [
        ("kick", "KD bd"),
        ("snare", "SD SDB SDD SDF SDG SDNS sd- rs cs"),
        ("hihat", "HH CHH OHH PHH"),
        ("toms", "TT HIT MHT HFT LFT lt mt lmt lft ltr mtr"),
        ("cymbals", "CY RDC RDB CRC CHC SPC c c1 cr5 rc2 ch1 spl2"),
        ("other", "OT SST TMB cb sticks sweep"),
    ] {
        for label in labels.split(' ') {
            assert_eq!(hits(format!("1 {label}"), "take.txt"), format!("{part} 1000"), "{label}");
        }
    }
}

#[test]
fn the_file_name_labels_hits_that_have_none() {
    let layer = "<?xml version='1.0'?><!DOCTYPE sonic-visualiser><sv><data><model sampleRate='48000'/>\
        <dataset><point frame='24000' label='New Point'/><point frame='48000' label='1.2'/></dataset></data></sv>";
    assert_eq!(hits(layer, "RealDrum01_00#HH.svl"), "hihat 500, hihat 1000");
    assert_eq!(hits("0.5\n1\n", "snare.txt"), "snare 500, snare 1000");
    assert!(refusal("0.5\n1\n").contains("name the file after its one drum"));
}

#[test]
fn midi_gives_channel_10_or_else_everything() {
    let song = midi(1, &[track("", 0, 33, 38), track("", 9, 0, 42)]);
    assert_eq!(hits(song, "song.mid"), "hihat 0");
    assert_eq!(hits(midi(0, &[track("", 0, 0, 49)]), "clip.mid"), "cymbals 0");
}

#[test]
fn velocities_are_kept() {
    for text in ["time,part,velocity\n0.5,kick,33\n", "0.5,kick,33\n", "0.5\t36\t33\n"] {
        let score = Score::onsets_from_bytes(text.as_bytes(), "take.txt").unwrap();
        assert_eq!(score.notes()[0].velocity, 33, "{text}");
    }
}

#[test]
fn silence_is_no_error_but_nonsense_is() {
    assert_eq!(hits("time,part,velocity\n", "onsets.csv"), "");
    assert_eq!(hits("", "onsets.txt"), "");
    assert!(refusal("0.5 verse\n9 chorus\n").contains("`chorus`, `verse`"));
    assert!(refusal("0.5 KD\n1 SD\nl.5 SD\n").contains("line 3"));
    assert!(refusal("0.5,KD\n#N/A,SD\n1,KD\n").contains("line 2"));
    assert!(refusal("no hits here\n").contains("line 1"));
    let score = Score::onsets_from_bytes(b"0.5 KD\n1 gong\n", "take.txt").unwrap();
    assert_warns(&score, "`gong`");
}
