//! The studies behind `docs/results.md`, in its order, and the data that each runs on.

pub(super) struct Study {
    /// In `configs/`, without the extension.
    pub(super) config: &'static str,
    pub(super) data: Data,
}

pub(super) struct Data {
    /// As the page calls it.
    pub(super) name: &'static str,
    /// Within the data folder.
    pub(super) folders: &'static [&'static str],
    /// For `--set`: the tracks that the page's rows rest on.
    pub(super) selection: &'static [&'static str],
}

impl Study {
    /// Relative to the workspace.
    pub(super) fn path(&self) -> String {
        format!("configs/{}.toml", self.config)
    }
}

const fn whole(name: &'static str, folders: &'static [&'static str]) -> Data {
    Data { name, folders, selection: &[] }
}

// The pianos leave out the two pieces that chose the rates, BWV 854 and Op. 25 No. 2.
const PIANOS: Data = Data {
    name: "Pianos",
    folders: &["piano", "acoustic_pianos"],
    selection: &["data.tracks=['860', 'op110', 'op10_3', 'op10_5', 'k331', 'd783', 'enstdk']"],
};
// These studies' configs take an excerpt as long as the thesis's example.
const PIANO_OPENINGS: Data = Data { name: "Pianos, 10 s", ..PIANOS };
// The openings with 11 pitches; the others have 16 to 31.
const SPARSE_OPENINGS: Data = Data {
    name: "Few pitches, 10 s",
    folders: &["piano"],
    selection: &["data.tracks=['op10_3', 'k331']"],
};
const SYNTHESISED: Data = Data {
    name: "Synthesised",
    folders: &["synthesised"],
    selection: &["data.tracks=['860', 'op110', 'op10_3', 'op10_5', 'k331', 'd783']"],
};
const TWO_SYNTHESISED: Data =
    Data { name: "Two synthesised", selection: &["data.tracks=['860', 'd783']"], ..SYNTHESISED };
const KITS: &[&str] = &["kits", "machines"];
const SOLOS: Data = whole("Solos", &["solos"]);

pub(super) const STUDIES: &[Study] = &[
    Study { config: "nmf_convergence", data: PIANO_OPENINGS },
    Study { config: "nmf_starts", data: PIANO_OPENINGS },
    Study { config: "rising_loss", data: PIANO_OPENINGS },
    Study { config: "epsilon", data: PIANO_OPENINGS },
    Study { config: "autoencoder_optimisers", data: PIANO_OPENINGS },
    Study { config: "autoencoder_updates", data: PIANO_OPENINGS },
    Study { config: "autoencoder_against_nmf", data: SPARSE_OPENINGS },
    Study { config: "encoder_starts", data: PIANO_OPENINGS },
    Study { config: "joint_optimisers", data: PIANOS },
    Study { config: "joint_training", data: PIANOS },
    Study { config: "structured_dropout", data: SYNTHESISED },
    Study { config: "structured_dropout_full_size", data: TWO_SYNTHESISED },
    Study { config: "sparse_code", data: whole("Kits, 4 s", KITS) },
    Study { config: "drum_cases", data: whole("Kits", KITS) },
    Study { config: "activation_length", data: whole("Kits", KITS) },
    Study { config: "drum_losses", data: whole("Kits, 4 s", KITS) },
    Study { config: "drum_solvers", data: whole("ENST", &["enst"]) },
    Study { config: "drum_solvers_in_a_band", data: whole("ENST in a band", &["enst_bands"]) },
    Study { config: "adaptive_priors", data: SOLOS },
    Study { config: "harmonic_percussive", data: SOLOS },
    Study { config: "grouping_rule", data: SOLOS },
];
