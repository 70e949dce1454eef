//! Where each drum is written on the staff, and with which note head.

/// How one General MIDI key is written.
#[derive(Clone, Copy)]
pub(super) struct Drum {
    pub(super) name: &'static str,
    /// The line or space, as the step and octave that it has under a treble clef.
    pub(super) step: char,
    pub(super) octave: u8,
    /// MusicXML's name of the note head.
    pub(super) head: &'static str,
}

pub(super) fn drum(key: u8) -> Drum {
    let (name, step, octave, head) = match key {
        35 => ("Bass Drum 2", 'E', 4, "normal"),
        36 => ("Bass Drum", 'F', 4, "normal"),
        37 => ("Side Stick", 'C', 5, "x"),
        38 | 40 => ("Snare", 'C', 5, "normal"),
        39 => ("Hand Clap", 'B', 4, "x"),
        41 => ("Low Floor Tom", 'G', 4, "normal"),
        43 => ("Floor Tom", 'A', 4, "normal"),
        45 => ("Low Tom", 'B', 4, "normal"),
        47 => ("Middle Tom", 'D', 5, "normal"),
        48 | 50 => ("High Tom", 'E', 5, "normal"),
        22 | 42 => ("Closed Hi-Hat", 'G', 5, "x"),
        26 | 46 => ("Open Hi-Hat", 'G', 5, "x"),
        44 => ("Pedal Hi-Hat", 'D', 4, "x"),
        49 => ("Crash Cymbal", 'A', 5, "x"),
        57 => ("Crash Cymbal 2", 'B', 5, "x"),
        52 => ("China Cymbal", 'B', 5, "circle-x"),
        55 => ("Splash Cymbal", 'B', 5, "diamond"),
        51 | 59 => ("Ride Cymbal", 'F', 5, "x"),
        53 => ("Ride Bell", 'F', 5, "diamond"),
        54 => ("Tambourine", 'D', 5, "diamond"),
        56 => ("Cowbell", 'E', 5, "triangle"),
        _ => ("Percussion", 'B', 4, "triangle"),
    };
    Drum { name, step, octave, head }
}

pub(super) fn is_played_by_foot(key: u8) -> bool {
    matches!(key, 35 | 36 | 44)
}

pub(super) fn is_open_hihat(key: u8) -> bool {
    matches!(key, 26 | 46)
}

pub(super) fn is_snare(key: u8) -> bool {
    matches!(key, 38 | 40)
}
