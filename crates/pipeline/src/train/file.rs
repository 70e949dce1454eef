//! A trained model as a safetensors file.

use std::path::Path;

use serde::{Deserialize, Serialize};
use unbraid_nae::{Archive, Model};
use unbraid_score::ComponentKind;
use unbraid_score::text::read_limited;

use super::model::{Cuts, Layout, TrainedModel, Weights, own_table};
use crate::{Error, Result, SeparateSettings, Settings};

/// The largest network with its optimiser's state takes 768 MB.
const MAX_FILE_BYTES: u64 = 1 << 30;
const MAX_COMPONENT_UNIT: usize = 255;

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
        // Whatever is no model shows it in its first bytes, so an endless device is not read on.
        let is_safetensors = |head: &[u8]| head.get(8) == Some(&b'{');
        let file = read_limited(path, MAX_FILE_BYTES, is_safetensors).map_err(unreadable)?;
        if file.is_too_large {
            return Err(Error::input(
                path,
                format!("is larger than any model; the limit is {MAX_FILE_BYTES} bytes"),
            ));
        }
        Self::from_bytes(&file.bytes).map_err(|error| Error::input(path, error.to_string()))
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let archive = Archive::from_bytes(bytes)?;
        let text = archive.section::<String>("settings")?;
        let mut settings = SeparateSettings::from_toml(&text)?;
        // A model that does not name the filter was made without it, and separates as it did.
        settings.stereo_filter &=
            text.parse::<toml::Table>().is_ok_and(|table| table.contains_key("stereo_filter"));
        settings.check().map_err(Error::without_fields)?;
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
