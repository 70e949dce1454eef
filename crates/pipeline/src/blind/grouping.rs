//! Which stem each component goes to. Components sound alike if their templates have a similar
//! spectral envelope, and their activations are similarly rough and dense.

use nalgebra::DVector;
use unbraid_nmf::Factors;

/// Mel bands up to `TOP_HZ`; set by hand, not tuned.
const BANDS: usize = 20;
const TOP_HZ: f64 = 16_000.0;
/// Keeps the logarithms of a silent or constant activation finite.
const TINY: f64 = 1e-6;

/// Components that share a stem.
struct Group {
    members: Vec<usize>,
    energy: f64,
    /// The members' features, averaged by energy.
    centre: DVector<f64>,
}

/// The stem of each component, counted from the loudest. Without `sources`, each has its own;
/// with it, the groups that sound most alike are joined until that many are left (Ward's method).
pub(super) fn stems(factors: &Factors, bin_hz: f64, sources: Option<usize>) -> Vec<usize> {
    let mut groups: Vec<_> = (0..factors.rank()).map(|k| Group::of(factors, k, bin_hz)).collect();
    for count in (sources.unwrap_or(groups.len())..groups.len()).rev() {
        let pairs = (0..=count).flat_map(|second| (0..second).map(move |first| (first, second)));
        let costs = pairs
            .map(|(first, second)| (groups[first].cost_of_joining(&groups[second]), first, second));
        let Some((_, first, second)) = costs.min_by(|a, b| a.0.total_cmp(&b.0)) else { break };
        let joining = groups.remove(second);
        groups[first].join(joining);
    }
    groups.sort_by(|a, b| b.energy.total_cmp(&a.energy));
    let mut stems = vec![0; factors.rank()];
    for (stem, group) in groups.iter().enumerate() {
        group.members.iter().for_each(|&member| stems[member] = stem);
    }
    stems
}

impl Group {
    fn of(factors: &Factors, component: usize, bin_hz: f64) -> Self {
        let (envelope, power) = spectral_envelope(factors, component, bin_hz);
        let h: Vec<f64> = factors.activations().row(component).iter().map(|&h| h.into()).collect();
        let activity = h.iter().map(|h| h * h).sum::<f64>().max(f64::MIN_POSITIVE);
        let roughness =
            h.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum::<f64>() / activity;
        let density = h.iter().sum::<f64>() / (activity * h.len() as f64).sqrt();
        // Weighted by hand, so that the three features vary about equally between instruments.
        let temporal = [(roughness + TINY).ln() / 3.0, (density + TINY).ln()];
        let centre =
            DVector::from_iterator(BANDS + temporal.len(), envelope.into_iter().chain(temporal));
        Self { members: vec![component], energy: power * activity, centre }
    }

    /// How much further the members would then lie from their centre.
    fn cost_of_joining(&self, other: &Self) -> f64 {
        self.energy * self.share_of(other) * (&self.centre - &other.centre).norm_squared()
    }

    fn join(&mut self, other: Self) {
        self.centre += (&other.centre - &self.centre) * self.share_of(&other);
        self.energy += other.energy;
        self.members.extend(other.members);
    }

    fn share_of(&self, other: &Self) -> f64 {
        other.energy / (self.energy + other.energy).max(f64::MIN_POSITIVE)
    }
}

/// A template's magnitudes in overlapping mel bands, of length one; and its power.
fn spectral_envelope(factors: &Factors, component: usize, bin_hz: f64) -> ([f64; BANDS], f64) {
    let mel = |hz: f64| (hz.min(TOP_HZ) / 700.0).ln_1p();
    let mut bands = [0.0; BANDS];
    for template in factors.templates() {
        for (bin, &magnitude) in template.column(component).iter().enumerate() {
            let position = (BANDS as f64 * mel(bin as f64 * bin_hz) / mel(TOP_HZ) - 1.0).max(0.0);
            let power = f64::from(magnitude).powi(2);
            bands[position.floor() as usize] += power * (1.0 - position.fract());
            bands[(position.ceil() as usize).min(BANDS - 1)] += power * position.fract();
        }
    }
    let power = bands.iter().sum::<f64>();
    (bands.map(|band| (band / power.max(f64::MIN_POSITIVE)).sqrt()), power)
}
