//! The library's messages name settings and arguments; on the command line those are flags.

/// A name that the library puts in backticks, and the flag that stands for it.
pub(super) type FlagNames = &'static [(&'static str, &'static str)];

pub(super) const WITH_SCORE: FlagNames = &[
    ("aligned", "--aligned"),
    ("align.force", "--force"),
    ("score", "--score"),
    ("drums()", "unbraid drums"),
];
pub(super) const OVERRULING: FlagNames = &[
    ("sustained", "--sustained PART"),
    ("listen.decaying", "--decaying PART"),
    ("listen.shifts", "--shift PART=0"),
    ("listen.complete = false", "--no-rest"),
];
pub(super) const FACTORIZE: FlagNames = &[
    ("rank", "--rank"),
    ("frames", "--frames"),
    ("start", "--start"),
    ("templates", "--w0"),
    ("activations", "--h0"),
];
pub(super) const DRUMS: FlagNames = &[
    ("beats.follow", "--tempo follow"),
    ("beats.tempo", "--tempo"),
    ("beats.tempo_near", "--tempo-near"),
    ("beats.downbeat", "--downbeat"),
];
pub(super) const STUDIO: FlagNames = &[("data", "--data")];
pub(super) const EVAL: FlagNames = &[("permute", "--permute")];
pub(super) const EXPERIMENT: FlagNames = &[("merge", "--merge")];

/// `message` with the flag in place of each of `names`.
pub(super) fn with_flags(message: impl ToString, names: FlagNames) -> String {
    names.iter().fold(message.to_string(), |message, (name, flag)| {
        message.replace(&format!("`{name}`"), &format!("`{flag}`"))
    })
}
