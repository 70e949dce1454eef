//! Every separation metric for a set of stems: BSS Eval version 3, NSDR and the plain ratios.

use nalgebra::DMatrix;
use rayon::prelude::*;
use unbraid_numeric::dot_f64;

use crate::assignment::best_assignment;
use crate::correlation::correlate;
use crate::error::Error;
use crate::projection::projected_energies;
use crate::ratios::{check_signals, decibels, is_silent, sdr, si_sdr};

/// The length in samples of the distortion filter that BSS Eval allows; version 3's default.
pub const FILTER_TAPS: usize = 512;
/// The most sources that [`evaluate`] takes.
pub const MAX_SOURCES: usize = 32;
/// The most sources that [`Pairing::BestSir`] takes.
pub const MAX_SEARCHED_SOURCES: usize = 20;

/// Which estimate is scored against which reference.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pairing {
    /// The first with the first, and so on.
    #[default]
    InOrder,
    /// The permutation with the highest mean SIR.
    BestSir,
}

/// One reference's scores in dB. `None` is undefined: the reference is silent, or (for all but
/// `sdr`) the estimate is.
///
/// The BSS Eval figures come from differences of energies, which resolve up to about 90 dB.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct StemScores {
    /// The index of the estimate that was scored.
    pub estimate: usize,
    /// See [`sdr`].
    pub sdr: Option<f64>,
    /// See [`si_sdr`].
    pub si_sdr: Option<f64>,
    /// BSS Eval's SDR: the filtered reference against everything else in the estimate.
    pub bss_sdr: Option<f64>,
    /// SIR: the filtered reference against what the other references explain.
    pub sir: Option<f64>,
    /// SAR: what all references explain against what none does.
    pub sar: Option<f64>,
    /// NSDR: `bss_sdr` minus the `bss_sdr` of the mixture itself; `None` without a mixture.
    pub nsdr: Option<f64>,
}

/// Scores one estimate for each reference. The result is in the references' order.
///
/// Time is linear in the signals' length, and the memory used does not depend on it.
///
/// # Errors
///
/// If counts or lengths differ, a sample is not finite, or there are too many sources.
pub fn evaluate(
    references: &[impl AsRef<[f32]>],
    estimates: &[impl AsRef<[f32]>],
    mixture: Option<&[f32]>,
    pairing: Pairing,
) -> Result<Vec<StemScores>, Error> {
    let sources = references.len();
    if estimates.len() != sources {
        return Err(Error::Count { references: sources, estimates: estimates.len() });
    }
    let limit = if pairing == Pairing::BestSir { MAX_SEARCHED_SOURCES } else { MAX_SOURCES };
    if sources > limit {
        return Err(Error::TooManySources { found: sources, limit });
    }
    let references: Vec<&[f32]> = references.iter().map(AsRef::as_ref).collect();
    let targets: Vec<&[f32]> = estimates.iter().map(AsRef::as_ref).chain(mixture).collect();
    check_signals(&[&references[..], &targets[..]].concat())?;

    let energies = decompose(&references, &targets);
    let order = match pairing {
        Pairing::InOrder => (0..sources).collect(),
        Pairing::BestSir => {
            let sirs = |row: &Vec<Option<Energies>>| {
                row[..sources].iter().map(|energies| energies.map_or(0.0, Energies::sir)).collect()
            };
            best_assignment(&energies.iter().map(sirs).collect::<Vec<_>>())
        }
    };
    (references.par_iter().zip(&energies).zip(order))
        .map(|((reference, row), estimate)| {
            let own = row[estimate];
            let unseparated = row.get(sources).copied().flatten();
            Ok(StemScores {
                estimate,
                sdr: sdr(reference, targets[estimate])?,
                si_sdr: si_sdr(reference, targets[estimate])?,
                bss_sdr: own.map(Energies::sdr),
                sir: own.map(Energies::sir),
                sar: own.map(Energies::sar),
                nsdr: own.zip(unseparated).map(|(own, mixture)| own.sdr() - mixture.sdr()),
            })
        })
        .collect()
}

/// A signal's energy in three nested subspaces. BSS Eval's terms are orthogonal, so their energies
/// are differences of these, and no filtered signal has to be made.
#[derive(Clone, Copy)]
struct Energies {
    own_reference: f64,
    all_references: f64,
    total: f64,
}

impl Energies {
    fn sdr(self) -> f64 {
        decibels(self.own_reference, self.total - self.own_reference)
    }

    fn sir(self) -> f64 {
        decibels(self.own_reference, self.all_references - self.own_reference)
    }

    fn sar(self) -> f64 {
        decibels(self.all_references, self.total - self.all_references)
    }
}

/// The energies for every reference (outer) and target (inner), unless one of the two is silent.
fn decompose(references: &[&[f32]], targets: &[&[f32]]) -> Vec<Vec<Option<Energies>>> {
    let mut table = vec![vec![None; targets.len()]; references.len()];
    let (rows, sounding): (Vec<usize>, Vec<&[f32]>) =
        references.iter().enumerate().filter(|(_, signal)| !is_silent(signal)).unzip();
    let count = sounding.len();
    if count == 0 {
        return table;
    }
    let by_lag = correlate(&sounding, &[&sounding[..], targets].concat(), FILTER_TAPS);
    let project = |first: usize, size: usize| {
        let block = |column, width| -> Vec<DMatrix<f64>> {
            by_lag.iter().map(|lag| lag.view((first, column), (size, width)).into()).collect()
        };
        projected_energies(&block(first, size), &block(count, targets.len()))
    };
    let Some(by_all) = project(0, count) else { return table };
    let totals: Vec<f64> = targets.par_iter().map(|signal| dot_f64(signal, signal)).collect();
    for (index, row) in rows.into_iter().enumerate() {
        for (target, own_reference) in project(index, 1).into_iter().flatten().enumerate() {
            let all_references = by_all[target];
            let total = totals[target];
            table[row][target] =
                (total > 0.0).then_some(Energies { own_reference, all_references, total });
        }
    }
    table
}
