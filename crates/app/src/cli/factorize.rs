//! `unbraid factorize`

use std::path::{Path, PathBuf};

use crate::{Output, Result, Settings, factorize};
use unbraid_pipeline::FactorizeSettings;

use super::console::Console;
use super::overrides::{Overrides, flag, switch};
use super::signals;

/// Factorise a nonnegative matrix in a NumPy file: V ≈ W·H
#[derive(clap::Args)]
#[command(after_help = "\
Writes W.npy (rows × rank, × T with --frames), H.npy (rank × columns) and trace.csv.

Examples:
  unbraid factorize V.npy --rank 20 -o fit
  unbraid factorize V.npy --rank 20 --solver hals --start nndsvda -o fit
  unbraid factorize V.npy --w0 W.npy --h0 mask.npy --loss euclidean --diagnostics -o fit
  unbraid factorize V.npy --rank 3 --frames 8 --iterations 30 -o drums
  unbraid factorize new.npy --w0 fit/W.npy --fix-w -o applied
  unbraid factorize V.npy --rank 20 --set nmf.priors.temporal_continuity.weight=10 -o smooth")]
pub(super) struct Arguments {
    /// The matrix, such as bins × frames
    #[arg(value_name = "V.npy", required_unless_present = "show_settings")]
    data: Option<PathBuf>,
    /// The number of components; needed without --w0 and --h0
    #[arg(short, long, value_name = "R")]
    rank: Option<u32>,
    /// Templates to start from; their zeros stay zero
    #[arg(long, value_name = "W.npy")]
    w0: Option<PathBuf>,
    /// Activations to start from; their zeros stay zero
    #[arg(long, value_name = "H.npy")]
    h0: Option<PathBuf>,
    /// Hold the given templates fixed
    #[arg(long, requires = "w0")]
    fix_w: bool,
    /// Hold the given activations fixed
    #[arg(long, requires = "h0")]
    fix_h: bool,
    /// The start without --w0 and --h0: random, nndsvd or nndsvda [default: random]
    #[arg(long, value_name = "NAME")]
    start: Option<String>,
    /// euclidean, kl, is, or the number beta [default: kl; euclidean for nenmf and hals]
    #[arg(long, value_name = "NAME", allow_negative_numbers = true)]
    loss: Option<String>,
    /// mu, gradient, nenmf or hals [default: mu]
    #[arg(long, value_name = "NAME")]
    solver: Option<String>,
    /// Let each template last T frames (NMFD)
    #[arg(long, value_name = "T")]
    frames: Option<u32>,
    /// The iterations to run [default: 100]
    #[arg(long, value_name = "N")]
    iterations: Option<u32>,
    /// Stop early, once an iteration changes the loss by no more than this share of it
    #[arg(long, value_name = "SHARE")]
    tolerance: Option<f64>,
    /// Add every convergence diagnostic to trace.csv (slow)
    #[arg(long)]
    diagnostics: bool,
    /// The folder to write
    #[arg(short, long, value_name = "DIR", required_unless_present = "show_settings")]
    output: Option<PathBuf>,
    #[command(flatten)]
    overrides: Overrides,
}

impl Arguments {
    pub(super) fn run(self, console: &Console) -> Result<()> {
        let diagnostics = toml::Value::try_from(unbraid_nmf::Diagnostics::all());
        let settings: FactorizeSettings = self.overrides.resolve([
            ("rank", flag(self.rank)),
            ("frames", flag(self.frames)),
            ("start", flag(self.start)),
            ("nmf.loss", flag(self.loss)),
            ("nmf.solver", flag(self.solver)),
            ("nmf.iterations", flag(self.iterations)),
            ("nmf.tolerance", flag(self.tolerance)),
            ("nmf.fixed_templates", switch(self.fix_w, "all")),
            ("nmf.fixed_activations", switch(self.fix_h, "all")),
            ("nmf.diagnostics", diagnostics.ok().filter(|_| self.diagnostics)),
        ])?;
        let (Some(data), Some(folder), false) =
            (&self.data, &self.output, self.overrides.show_settings)
        else {
            return console.print(settings.to_toml()?);
        };
        let templates = self.w0.as_deref();
        let activations = self.h0.as_deref();
        let inputs: Vec<&Path> =
            [data.as_path()].into_iter().chain(templates).chain(activations).collect();
        signals::listen();
        let output = Output::create(folder, "factors", &inputs)?;
        let fit = factorize(data, templates, activations, &settings, &output, console)?;
        if let losses @ [.., last] = fit.trace.loss() {
            console.say(format_args!(
                "{} loss {last:.6e} after {} iterations",
                settings.nmf.loss,
                losses.len()
            ));
        }
        console.commit(output)
    }
}
