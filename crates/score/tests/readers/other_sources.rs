//! Note lists from other programs, and formats that are not read.

use unbraid_score::Score;

use crate::files::*;

#[test]
fn lists_of_other_programs_give_the_same_notes() {
    for text in [
        "onset,offset,pitch\n0.5,1,440.0\n1,1.5,110.0\n",
        "start,end,f0 (Hz)\n0.5,1,441.2\n1,1.5,109.5\n",
        "0.5 1.0 440\n1.0 1.5 110\n",
        "0.5\t\t440.3\t\t0.5\n1.0\t\t110.2\t\t0.5\n",
        "onset_beat,duration_beat,onset_quarter,duration_quarter,pitch\n2,2,1,1,69\n4,2,2,1,45\n",
        "start,end,pitch\n[ms],(s),-\n500,1,69\n1000,1.5,45\n",
        "```csv\nstart,end,pitch\n0.5,1,69\n1,1.5,45\n```\n",
        "start_time_s,end_time_s,pitch_midi,pitch_bend,\n0.5,1,69,0,1,\n1,1.5,45,1,1,0,\n",
        "start_time,end_time,instrument,note,start_beat\n22050.0,44100.0,1.0,69,0\n44100,66150,1,45,1\n",
        "OnsetTime\tOffsetTime\tMidiPitch\n0.5\t1\t69\n1\t1.5\t45\n",
        "# onset,offset,note,velocity\n0.5\t1.0\t69.0\t80.0\n1.0\t1.5\t45.0\t80.0\n",
    ] {
        assert_eq!(spans(&read(text)), [(500, 1000, 69), (1000, 1500, 45)], "{text}");
    }
    assert_eq!(spans(&read("0.5 1 82.41\n1 2 110.00\n")), [(500, 1000, 40), (1000, 2000, 45)]);
}

#[test]
fn times_that_are_not_seconds_never_pass_in_silence() {
    assert_refused("onset_tick,duration_tick,pitch\n0,480,60\n", "convert them to seconds");
    assert_warns(&read("start,end,pitch\n0,480,60\n480,960,62\n"), "look like milliseconds");
    assert!(Score::onsets_from_bytes(b"onset_beat,drum\n1,kick\n", "hits").is_err());
}

#[test]
fn numbered_tracks_and_staves_are_read_as_in_a_score() {
    for (header, high, low, expected) in [
        ("track", "0", "1", "left 48; right 72"),
        ("track,staff", "0,2", "0,1", "left 72; right 48"),
        ("instrument,staff", "Piano,2", "Piano,1", "left 72; right 48"),
        ("track", "Oboe", "Cello", "Oboe 72; Cello 48"),
        ("voice", "1", "2", "1 72; 2 48"),
    ] {
        let text = format!("start,end,pitch,{header}\n0,1,72,{high}\n0,1,48,{low}\n");
        assert_eq!(parts(&read(text)), expected, "{header}");
    }
}

#[test]
fn other_formats_are_named() {
    assert_refused("!!!COM: Bach\n**kern\n4c\n*-\n", "Humdrum");
    assert_refused("X:1\nT:Reel\nK:D\n|:d2 fd|\n", "ABC");
    assert_refused("\\version \"2.24\"\n{ c'4 }\n", "LilyPond");
    assert_refused("<mei/>", "MEI");
    assert_refused("[{\"pitch\": 60}]", "JSON");
    assert_refused("\x18FICHIER GUITAR PRO v5.00", "Guitar Pro");
    assert_refused(archive(&[("[Content_Types].xml", b""), ("xl/a.xml", b"<a/>")]), "spreadsheet");
    assert_refused("<museScore version='4.2'/>", "MuseScore file");
    assert_refused(archive(&[("a.xml", b"<a/>"), ("piece.mscx", b"")]), "MuseScore file");
}

#[test]
fn a_picture_of_a_score_says_how_to_get_its_notes() {
    for picture in [
        &b"%PDF-1.7\n"[..],
        b"\x89PNG\r\n",
        b"\xFF\xD8\xFF\xE0",
        b"II*\0\x08\0\0\0",
        b"RIFF\0\0\0\0WEBP",
        b"\0\0\0\x18ftypheic",
        b"<svg/>",
    ] {
        assert_refused(picture, "scan it to MusicXML");
    }
}
