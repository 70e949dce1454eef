//! The notes in the form of an NMF, for whatever shows or measures templates and activations.

use std::collections::BTreeSet;

use nalgebra::DMatrix;
use pulp::Scalar128b;
use unbraid_numeric::Factors;

use crate::comb::{Comb, PARTIALS, Peaks, total_power};
use crate::fit::initialise;
use crate::spectrum::padded;
use crate::track::Track;
use crate::{Error, Model};

/// An approximation of the notes by one component per pitch. Its template is their mean comb, with
/// unit length, and its activation their amplitude. The noise is left out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The MIDI pitch of each component, rising.
    pub pitches: Vec<u8>,
    /// Before the fit.
    pub start: Factors,
    /// After the fit.
    pub fitted: Factors,
}

impl Model {
    /// The notes as factors. It is an error if there are none.
    pub fn summary(&self) -> Result<Summary, Error> {
        let notes: Vec<_> = self.tracks.iter().map(|track| track.note).collect();
        let pitches = Vec::from_iter(notes.iter().map(|note| note.pitch).collect::<BTreeSet<_>>());
        let (initial, ..) = initialise(self.shape, &self.axes, &notes, &self.settings)?;
        let start = self.factors(&initial, &pitches)?;
        Ok(Summary { start, fitted: self.factors(&self.tracks, &pitches)?, pitches })
    }

    fn factors(&self, tracks: &[Track], pitches: &[u8]) -> Result<Factors, Error> {
        let (bins, frames) = self.shape;
        let mut w = DMatrix::<f32>::zeros(padded(bins), pitches.len());
        let mut h = DMatrix::<f32>::zeros(pitches.len(), frames);
        for track in tracks {
            let component = pitches.partition_point(|&pitch| pitch < track.note.pitch);
            for (frame, comb) in track.frames.clone().zip(&track.combs) {
                h[(component, frame)] += comb.gain * total_power(&track.timbre);
            }
            let column = &mut w.as_mut_slice()[component * padded(bins)..][..padded(bins)];
            Peaks::new(&mean_comb(track), &track.timbre, bins).add_to(Scalar128b, column);
        }
        let mut w = w.rows(0, bins).into_owned();
        for mut column in w.column_iter_mut() {
            let total = column.sum().max(f32::MIN_POSITIVE);
            column.apply(|power| *power = (*power / total).sqrt());
        }
        h.apply(|power| *power = power.sqrt() / self.scale);
        Ok(Factors::new(w, h).map_err(unbraid_nmf::Error::from)?)
    }
}

/// The sum of the gains, and the means of the rest weighted by them.
fn mean_comb(track: &Track) -> Comb {
    let gain: f32 = track.combs.iter().map(|comb| comb.gain).sum();
    if gain == 0.0 {
        return Comb { gain, fundamental: track.nominal, blur: 1.0, spread: 0.0, partials: 0 };
    }
    let mean = |value: fn(&Comb) -> f32| {
        track.combs.iter().map(|comb| comb.gain / gain * value(comb)).sum()
    };
    Comb {
        gain,
        fundamental: mean(|comb| comb.fundamental),
        blur: mean(|comb| comb.blur),
        spread: mean(|comb| comb.spread),
        partials: PARTIALS,
    }
}
