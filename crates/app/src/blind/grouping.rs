//! Which stem each component goes to.

use nalgebra::DVector;
use unbraid_nmf::Factors;

const BANDS: usize = 20;
const TOP_HZ: f64 = 16_000.0;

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
        let mel = |hz: f64| (1.0 + hz / 700.0).ln();
        let mut bands = DVector::<f64>::zeros(BANDS);
        for template in factors.templates() {
            for (bin, &magnitude) in template.column(component).iter().enumerate() {
                let band = (BANDS as f64 * mel(bin as f64 * bin_hz) / mel(TOP_HZ)) as usize;
                bands[band.min(BANDS - 1)] += f64::from(magnitude).powi(2);
            }
        }
        let power = bands.sum().max(f64::MIN_POSITIVE);
        let energy = power * factors.activations().row(component).map(f64::from).norm_squared();
        Self { members: vec![component], energy, centre: (bands / power).map(f64::sqrt) }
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
