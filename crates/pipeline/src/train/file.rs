//! A trained model as a safetensors file.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::{Deserialize, Serialize};
use unbraid_nae::{Archive, Model};
use unbraid_score::ComponentKind;

use super::model::{Cuts, Layout, TrainedModel, Weights, own_table};
use crate::settings::{migrate_version_1, parse_table};
use crate::{Error, Result, SeparateSettings, Settings};

/// The largest network with its optimiser's state takes 768 MB.
const MAX_FILE_BYTES: u64 = 1 << 30;
/// Where the JSON header of a safetensors file begins.
const HEADER_START: u64 = 8;
const MAX_COMPONENT_UNIT: usize = 255;
/// A file that states none has version 1.
const SETTINGS_VERSION: u32 = 2;

/// The state of a joint NMF.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct NmfHeader {
    iterations_done: usize,
    /// Of each segment whose activations are kept.
    frames: Vec<usize>,
}

impl TrainedModel {
    /// Reads the file at `path`.
    pub fn read(path: &Path) -> Result<Self> {
        let unreadable = |error| {
            Error::input(path, format!("cannot be read: {error}. Check the path of the model"))
        };
        let file = File::open(path).map_err(unreadable)?;
        let mut file = file.take(HEADER_START + 1);
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(unreadable)?;
        // What is no model shows it in its first bytes, so a recording is not read on.
        if bytes.last() == Some(&b'{') {
            file.set_limit(MAX_FILE_BYTES);
            file.read_to_end(&mut bytes).map_err(unreadable)?;
        }
        if bytes.len() as u64 > MAX_FILE_BYTES {
            let problem = format!("is larger than any model; the limit is {MAX_FILE_BYTES} bytes");
            return Err(Error::input(path, problem));
        }
        Self::from_bytes(&bytes).map_err(|error| Error::input(path, error.to_string()))
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let archive = Archive::from_bytes(bytes)?;
        let settings = stored_settings(&archive)?;
        let layout: Layout = archive.section("layout")?;
        require(
            is_plausible(&layout, &settings),
            "its components or its frequency axis are out of range",
        )?;
        let shape = (layout.bins, layout.components.len());
        let weights = if settings.method.is_autoencoder() {
            let model = Model::load(&archive)?;
            require(model.shape() == shape, "its network does not have its bins and components")?;
            Weights::Network(Box::new(model))
        } else {
            let NmfHeader { iterations_done, frames } = archive.section("nmf")?;
            let templates =
                archive.tensor("templates", settings.model.template_frames, shape)?.to_vec();
            let mut activations = Vec::new();
            for (index, frames) in frames.into_iter().enumerate() {
                activations.extend_from_slice(archive.tensor(
                    &format!("activations.{index}"),
                    1,
                    (shape.1, frames),
                )?);
            }
            let is_nonnegative =
                templates.iter().chain(&activations).all(|matrix| matrix.min() >= 0.0);
            require(is_nonnegative, "its factors have negative entries")?;
            Weights::Templates { templates, done: iterations_done, activations }
        };
        let cuts: Cuts =
            if archive.has_section("cuts") { archive.section("cuts")? } else { Cuts::new() };
        require(
            cuts.iter().flatten().all(|range| range.start <= range.end),
            "a segment ends before it starts",
        )?;
        Ok(Self { settings, layout, weights, fingerprint: archive.section("fingerprint")?, cuts })
    }

    /// The contents of a `.safetensors` file.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut archive = Archive::default();
        archive.set_section("settings", &own_table(&self.settings)?.to_string())?;
        archive.set_section("settings_version", &SETTINGS_VERSION)?;
        archive.set_section("layout", &self.layout)?;
        archive.set_section("fingerprint", &self.fingerprint)?;
        if !self.cuts.is_empty() {
            archive.set_section("cuts", &self.cuts)?;
        }
        match &self.weights {
            Weights::Network(model) => model.store(&mut archive)?,
            Weights::Templates { templates, done, activations } => {
                let frames = activations.iter().map(|h| h.ncols()).collect();
                archive.set_section("nmf", &NmfHeader { iterations_done: *done, frames })?;
                archive.set_tensor("templates", templates.clone());
                for (index, h) in activations.iter().enumerate() {
                    archive.set_tensor(&format!("activations.{index}"), vec![h.clone()]);
                }
            }
        }
        Ok(archive.to_bytes()?)
    }
}

fn stored_settings(archive: &Archive) -> Result<SeparateSettings> {
    let mut chosen = parse_table(&archive.section::<String>("settings")?)?;
    if archive.has_section("settings_version") {
        let is_known = archive.section::<u32>("settings_version")? <= SETTINGS_VERSION;
        require(is_known, "its settings are of a newer version; update unbraid")?;
    } else {
        migrate_version_1(&mut chosen, true);
        // A model that does not name the filter was made without it, and separates as it did.
        chosen.entry("stereo_filter").or_insert(false.into());
    }
    let settings = SeparateSettings::from_table(&chosen)?;
    settings.check()?;
    Ok(settings)
}

fn is_plausible(layout: &Layout, settings: &SeparateSettings) -> bool {
    let Layout { components, bins, bin_hz, tuning } = layout;
    let free = components.iter().filter(|component| component.kind == ComponentKind::Free);
    components.is_sorted_by(|a, b| a < b)
        && components
            .iter()
            .all(|component| component.pitch < 128 && component.unit <= MAX_COMPONENT_UNIT)
        && free.count() == settings.model.rest_components
        && *bins > 0
        && (0.5..2.0).contains(&(bin_hz * settings.stft.window))
        && tuning.abs() <= 1200.0
}

fn require(met: bool, problem: &str) -> Result<()> {
    if met { Ok(()) } else { Err(unbraid_nae::Error::Malformed(problem.into()).into()) }
}
