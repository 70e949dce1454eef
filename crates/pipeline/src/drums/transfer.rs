//! Moving sound between the stems of one segment where hits are added, removed or selected.
//!
//! Each hit that was found owns its drum's activations up to the next hit on that drum, so the fit
//! says how much of a stem is that hit's. An added hit is its drum's mean stroke, at the gain that
//! best explains the sound beside the other drums. All models are pooled, on the frames of the fit.

use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_audio::Recording;
use unbraid_drums::drum_set;
use unbraid_drums::templates::stroke;
use unbraid_dsp::{Audio, split};
use unbraid_numeric::{ActivationFit, Loss, PackedTemplates};
use unbraid_score::Note;

use super::edits::{DRUMS, Fate};
use super::fit::SegmentFit;
use super::job::Job;
use crate::Result;
use crate::segments::Segment;
use crate::stems::silence;

/// The stems after the drums', and the number of all.
const REST: usize = DRUMS;
const SELECTION: usize = DRUMS + 1;
pub(super) const STEMS: usize = DRUMS + 2;

// The constants are set by hand.
/// `rest` competes for a removed hit's sound as if it were this share of its power (−20 dB).
const UNCLAIMED: f32 = 0.01;
/// Seconds of an added hit to which its gain is fitted, and the iterations for that.
const ATTACK_SECONDS: f64 = 0.1;
const ITERATIONS: usize = 30;
/// The least seconds that an added hit sounds for.
const STROKE_SECONDS: f64 = 0.4;
/// A power far below any sound, which decides the bins where all models are zero.
const FAINT: f32 = 1e-20;

/// One segment with its stems as they are without edits.
pub(super) struct Transfer<'a> {
    pub(super) job: &'a Job<'a>,
    pub(super) segment: &'a Segment,
    pub(super) fit: Option<&'a SegmentFit>,
    pub(super) stored: &'a [Recording],
    /// The place among all stems of each stored one.
    pub(super) places: &'a [usize],
}

/// Powers by drum and [`Fate`], bands × frames; `None` is silence.
type ByFate = [[Option<DMatrix<f32>>; 3]; DRUMS];

/// What is expected to sound in a run of frames.
struct Powers {
    found: ByFate,
    added: ByFate,
    /// What the stem `rest` holds beside the added hits.
    rest: DMatrix<f32>,
}

impl Transfer<'_> {
    /// All [`STEMS`] in `samples`, which depend on the `excerpt`. Both count from the segment's start.
    pub(super) fn apply(
        &self,
        found: &[(Note, Fate)],
        added: &[(Note, Fate)],
        excerpt: Range<usize>,
        samples: Range<usize>,
    ) -> Result<Vec<Audio>> {
        let Job { stft, pooling, recording, .. } = self.job;
        let excerpt = excerpt.start..excerpt.end.min(self.segment.samples.len());
        let first = excerpt.start / stft.hop() + self.job.axes().lead;
        let frames = first..first + stft.frame_count(excerpt.len());
        let powers = self.powers(found, added, frames)?;
        let wanted = samples.start - excerpt.start..samples.end - excerpt.start;
        let mut stems = silence(recording.shape(), STEMS, samples.len())?;
        for (stored, &source) in self.stored.iter().zip(self.places) {
            let shares = powers.as_ref().map_or(Vec::new(), |powers| powers.shares(source));
            if shares.iter().all(|(stem, _)| *stem == source) {
                stems[source].mix_in(&stored.read(samples.clone())?);
                continue;
            }
            let masks = |frames: Range<usize>| {
                let of_stem = shares.iter().map(|(_, share)| share.columns_range(frames.clone()));
                of_stem.map(|share| pooling.expand(share.into_owned())).collect()
            };
            let audio = stored.read(excerpt.clone())?;
            let sounds = split(&audio, stft, wanted.clone(), shares.len(), 1.0, masks)?;
            shares.iter().zip(&sounds).for_each(|((stem, _), sound)| stems[*stem].mix_in(sound));
        }
        Ok(stems)
    }

    /// `None` if no edit reaches `frames`.
    fn powers(
        &self,
        found: &[(Note, Fate)],
        added: &[(Note, Fate)],
        frames: Range<usize>,
    ) -> Result<Option<Powers>> {
        let bands = self.job.pooling.bands().len();
        let mut of_found = ByFate::default();
        let mut of_added = ByFate::default();
        let mut decode = |fates: &[Fate]| {
            for (drum, by_fate) in of_found.iter_mut().enumerate() {
                for &fate in fates {
                    let model = self.found_model(found, drum, |own| own == fate, frames.clone());
                    by_fate[fate as usize] = model;
                }
            }
            of_found.iter().flatten().any(Option::is_some)
        };
        let is_edited = decode(&[Fate::Selected, Fate::Removed]);
        let lags = self.lags();
        let reaches = |hit: &Note| {
            (frames.start as f64 - lags as f64..frames.end as f64)
                .contains(&self.onset(hit).round())
        };
        let added: Vec<_> = added.iter().filter(|(hit, _)| reaches(hit)).collect();
        if !is_edited && added.is_empty() {
            return Ok(None);
        }
        decode(&[Fate::Kept]);
        for (hit, fate) in added {
            let stroke = self.added_model(hit, found)?;
            let sum = of_added[hit.part][*fate as usize]
                .get_or_insert_with(|| DMatrix::zeros(bands, frames.len()));
            let first = self.onset(hit).round() as isize - frames.start as isize;
            for (column, spectrum) in (first..).zip(stroke.column_iter()) {
                if (0..frames.len() as isize).contains(&column) {
                    sum.column_mut(column as usize).axpy(1.0, &spectrum, 1.0);
                }
            }
        }
        let models = of_found.iter_mut().chain(&mut of_added).flatten().flatten();
        models.for_each(|model| model.as_mut_slice().iter_mut().for_each(|x| *x *= *x));
        let mut rest = match self.places.iter().position(|&place| place == REST) {
            Some(index) => self.magnitudes(&self.stored[index..=index], frames)?.map(|x| x * x),
            None => DMatrix::zeros(bands, frames.len()),
        };
        for power in of_added.iter().flatten().flatten() {
            rest.zip_apply(power, |rest, added| *rest = (*rest - added).max(0.0));
        }
        Ok(Some(Powers { found: of_found, added: of_added, rest }))
    }

    /// The frame of the fit in which the template of `hit` begins.
    fn onset(&self, hit: &Note) -> f64 {
        let origin = self.segment.samples.start as f64 / f64::from(self.job.recording.rate());
        (hit.start - origin) / self.job.axes().hop()
    }

    /// Frames that an added hit lasts.
    fn lags(&self) -> usize {
        let least = (STROKE_SECONDS / self.job.axes().hop()) as usize;
        self.job.settings.model.template_frames.max(least)
    }

    /// The magnitudes in `frames` of those hits on `drum` whose fate is `wanted`.
    fn found_model(
        &self,
        found: &[(Note, Fate)],
        drum: usize,
        wanted: impl Fn(Fate) -> bool,
        frames: Range<usize>,
    ) -> Option<DMatrix<f32>> {
        let reach = (self.job.settings.model.tolerance / self.job.axes().hop()).max(1.0);
        let own = found.iter().filter(|(hit, _)| hit.part == drum);
        let own: Vec<_> = own.map(|(hit, fate)| (self.onset(hit) - reach, *fate)).collect();
        let is_wanted = |frame: usize| {
            let begun = own.partition_point(|&(first, _)| first <= frame as f64);
            own.get(begun.saturating_sub(1)).is_some_and(|&(_, fate)| wanted(fate))
        };
        let stem = self.places.iter().position(|&place| place == drum)?;
        let decoded = self.fit?.decode_strokes(frames.clone(), stem, is_wanted);
        // Between strokes a stem still holds a little, which stays with the hit before.
        let mut model = match decoded {
            Some(model) => model,
            None if frames.clone().any(is_wanted) => {
                DMatrix::zeros(self.job.pooling.bands().len(), frames.len())
            }
            None => return None,
        };
        for (column, _) in frames.enumerate().filter(|&(_, frame)| is_wanted(frame)) {
            model.column_mut(column).add_scalar_mut(1e3 * FAINT.sqrt());
        }
        Some(model)
    }

    /// The magnitudes of an added `hit` from its onset on.
    fn added_model(&self, hit: &Note, found: &[(Note, Fate)]) -> Result<DMatrix<f32>> {
        let axes = self.job.axes();
        let stem = self.places.iter().position(|&place| place == hit.part);
        let fitted = self.fit.zip(stem).and_then(|(fit, stem)| fit.mean_stroke(stem));
        let template = match fitted.filter(|fitted| fitted.ncols() == self.lags()) {
            Some(fitted) => fitted,
            None => {
                let drum = &drum_set::with_kit(None)[hit.part];
                self.job.pooling.pool(&stroke(drum, 0, &axes, self.lags())?)
            }
        };
        let first = self.onset(hit).round().max(0.0) as usize;
        let length = (axes.lead + (ATTACK_SECONDS / axes.hop()) as usize).min(self.lags());
        let frames = first..first + length;
        let is_played = |fate| fate != Fate::Removed;
        let mut models = vec![template.columns(0, length).into_owned()];
        models.extend(
            (0..DRUMS).filter_map(|drum| self.found_model(found, drum, is_played, frames.clone())),
        );
        if let Some(index) = self.places.iter().position(|&place| place == REST) {
            // The other instruments are taken to hold what they had just before.
            let before = self.magnitudes(&self.stored[index..=index], first..first + 1)?;
            models.push(DMatrix::from_fn(before.nrows(), length, |band, _| before[band]));
        }
        Ok(template * fit_gains(&self.magnitudes(self.stored, frames)?, &models)[0])
    }

    /// The pooled magnitudes of the sum of `stems` in `frames` of the fit.
    fn magnitudes(&self, stems: &[Recording], frames: Range<usize>) -> Result<DMatrix<f32>> {
        let Job { stft, pooling, recording, .. } = self.job;
        let lead = self.job.axes().lead;
        // Frame `n` of the fit is centred on sample `(n − lead)·hop`; the excerpt begins `margin`
        // frames before the first, with silence for what precedes the segment.
        let margin = stft.window().div_ceil(stft.hop());
        let missing = (margin + lead).saturating_sub(frames.start) * stft.hop();
        let sample = |frame: usize| frame.saturating_sub(lead) * stft.hop();
        let samples = sample(frames.start.saturating_sub(margin))..sample(frames.end + margin);
        let mut sum = silence(recording.shape(), 1, samples.len())?.remove(0);
        for stem in stems {
            sum.mix_in(&stem.read(samples.clone())?);
        }
        let padded = |channel: &Vec<f32>| [&vec![0.0; missing][..], channel].concat();
        let channels: Vec<_> = sum.channels().iter().map(padded).collect();
        Ok(pooling.pool(&stft.magnitude(&channels, margin..margin + frames.len(), pooling.bins())))
    }
}

impl Powers {
    /// The stems that get some of the stem `source`, each with its share, bands × frames.
    fn shares(&self, source: usize) -> Vec<(usize, DMatrix<f32>)> {
        let (bands, frames) = self.rest.shape();
        // What claims sound: its stem, its power, and whether it is an added hit.
        let mut claims = vec![(REST, &self.rest, false)];
        for (by_drum, is_added) in [(&self.found, false), (&self.added, true)] {
            for (drum, [kept, selected, _]) in by_drum.iter().enumerate() {
                claims.extend(kept.iter().map(|power| (drum, power, is_added)));
                claims.extend(selected.iter().map(|power| (SELECTION, power, is_added)));
            }
        }
        let own =
            self.found.get(source).map_or([None; 3], |own| own.each_ref().map(Option::as_ref));
        let mut shares = vec![vec![0.0; bands * frames]; STEMS];
        for entry in 0..bands * frames {
            let [kept, selected, removed] =
                own.map(|power| power.map_or(0.0, |power| power[entry]));
            let whole = kept + selected + removed + FAINT;
            let total = claims.iter().map(|claim| claim.1[entry]).sum::<f32>() + FAINT;
            let mut staying = 1.0;
            let released = removed / whole / (total + UNCLAIMED * removed);
            for &(stem, power, is_added) in &claims {
                let taken = if is_added { power[entry] / total } else { 0.0 };
                staying -= taken;
                shares[stem][entry] += taken * (1.0 - removed / whole) + released * power[entry];
            }
            shares[REST][entry] += released * (FAINT + UNCLAIMED * removed);
            shares[source][entry] += staying.max(0.0) * (kept + FAINT) / whole;
            shares[SELECTION][entry] += staying.max(0.0) * selected / whole;
        }
        let has_some = |(_, share): &(usize, Vec<f32>)| share.iter().any(|&share| share > 0.0);
        let shares = shares.into_iter().enumerate().filter(has_some);
        shares.map(|(stem, share)| (stem, DMatrix::from_vec(bands, frames, share))).collect()
    }
}

/// The gains of `models` whose sum is nearest to `observed` in the Kullback-Leibler divergence.
fn fit_gains(observed: &DMatrix<f32>, models: &[DMatrix<f32>]) -> DMatrix<f32> {
    let columns: Vec<_> = models.iter().map(DMatrix::as_slice).collect();
    let templates = DMatrix::from_vec(observed.len(), models.len(), columns.concat());
    let share = observed.sum() / models.len() as f32;
    let start = DMatrix::from_fn(models.len(), 1, |row, _| share / models[row].sum().max(FAINT));
    let data = DMatrix::from_column_slice(observed.len(), 1, observed.as_slice());
    let mut fit = ActivationFit::new(&data, start, 1, Loss::KullbackLeibler);
    fit.update(&PackedTemplates::new(&[templates]), ITERATIONS);
    fit.into_activations()
}
