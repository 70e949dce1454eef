//! What is settled before any fit: the drums, their hits, the segments, and where a band plays.

use unbraid_audio::Recording;
use unbraid_score::{Note, Score, drum_part};

use super::{Band, DrumSettings};
use crate::segments::{self, Segment};
use crate::{MismatchError, Progress, Result, Start};
use unbraid_drums::detect::{DrumShare, find_hits};
use unbraid_drums::drum_set::{self, Drum, HIHAT, OTHER};
use unbraid_drums::{Kit, kit_changes};

/// The stem for what is not drums.
pub(super) const REST: &str = "rest";

pub(super) struct Plan<'a> {
    pub(super) drums: Vec<Drum<'a>>,
    /// In order of time; none if the activations start at random.
    pub(super) hits: Vec<Note>,
    /// Each with whether it has a band to take out.
    pub(super) segments: Vec<(Segment, bool)>,
    /// `None` if the onset network was not run.
    pub(super) share: Option<DrumShare>,
    /// The drums' names, then `rest` if anything can go there.
    pub(super) stems: Vec<String>,
    pub(super) warnings: Vec<String>,
}

impl<'a> Plan<'a> {
    pub(super) fn make(
        recording: &Recording,
        kit: Option<&'a Kit>,
        known: Option<&Score>,
        settings: &DrumSettings,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let mut drums = drum_set::with_kit(kit);
        let mut warnings = Vec::new();
        let is_informed = settings.activations == Start::Informed;
        let given = known
            .map(|known| given_hits(known, &drums, recording.duration(), &mut warnings))
            .transpose()?;
        let is_long = segments::is_cut(recording, settings.segment);
        let finds_hits = is_informed && given.is_none();
        let mut heard = Vec::new();
        let mut share = None;
        let mut is_one_kit = !is_long;
        if finds_hits || settings.band != Band::Absent {
            let searched = if finds_hits { &drums } else { &drum_set::with_kit(None) };
            let progress = |fraction| progress.report("detecting", fraction);
            let may_change = finds_hits && is_long;
            let detected =
                find_hits(recording, searched, settings.hits.threshold, may_change, &progress)?;
            heard = if finds_hits { detected.hits } else { heard };
            share = Some(detected.share);
            is_one_kit |= detected.is_one_kit;
        }
        let mut hits = given.unwrap_or(heard);

        // A random start would find something for every drum that it is given, played or not.
        let is_wanted = |(index, drum): (usize, &Drum)| match (is_informed, hits.is_empty(), kit) {
            (false, true, Some(_)) => !drum.sounds.is_empty(),
            (false, false, _) => hits.iter().any(|hit| hit.part == index),
            _ => index <= HIHAT || hits.iter().any(|hit| hit.part == index),
        };
        let wanted: Vec<bool> = drums.iter().enumerate().map(is_wanted).collect();
        drum_set::retain(&mut drums, &mut hits, &wanted);
        let is_empty = is_informed && hits.is_empty();
        if is_empty {
            warnings.push(format!("there are no drum hits, so any sound goes to `{REST}`"));
        }
        let hits = if is_informed { hits } else { Vec::new() };
        // Changes are placed anew, since detection around one may have found the kit's true first hit.
        let changes = if is_one_kit { Vec::new() } else { kit_changes::find(recording, &hits)? };
        let segments = cut(recording, &changes, share.as_ref(), settings);
        let has_band = segments.iter().any(|(_, has_band)| *has_band);
        let mut stems: Vec<_> = drums.iter().map(|drum| drum.name.clone()).collect();
        stems.extend(
            (is_empty || has_band || settings.model.free_components > 0).then(|| REST.to_owned()),
        );
        Ok(Self { drums, hits, segments, share, stems, warnings })
    }
}

fn cut(
    recording: &Recording,
    changes: &[f64],
    share: Option<&DrumShare>,
    settings: &DrumSettings,
) -> Vec<(Segment, bool)> {
    let seconds = |sample: usize| sample as f64 / f64::from(recording.rate());
    let with_band = |segment: Segment| {
        let span = seconds(segment.samples.start)..seconds(segment.samples.end);
        let has_band = settings.band == Band::Present
            || (settings.band == Band::Auto && share.is_some_and(|share| share.has_band(span)));
        (segment, has_band)
    };
    segments::plan(recording, settings.segment, &[], changes).into_iter().map(with_band).collect()
}

/// The hits of `known` that lie within the recording, with indices into `drums` as their parts.
fn given_hits(
    known: &Score,
    drums: &[Drum],
    seconds: f64,
    warnings: &mut Vec<String>,
) -> Result<Vec<Note>> {
    let notes = known.notes();
    let inside = notes.partition_point(|note| note.start < seconds);
    if let (0, Some(first)) = (inside, notes.first()) {
        return Err(MismatchError::OnsetsOutside { first: first.start, duration: seconds }.into());
    }
    if inside < notes.len() {
        let late = notes.len() - inside;
        warnings.push(format!(
            "{late} of {} onsets come after the recording's end at {seconds:.2} s",
            notes.len()
        ));
    }
    let named = |name: &str| drums.iter().position(|drum| drum.name == name);
    let parts: Vec<_> = known
        .parts()
        .iter()
        .map(|part| named(&part.name).or_else(|| named(drum_part(&part.name)?)))
        .collect();
    let hit = |note: &Note| {
        let by_key = || drums.iter().position(|drum| drum.key == note.pitch);
        let part = parts[note.part].filter(|&part| part != OTHER).or_else(by_key).unwrap_or(OTHER);
        let mut hit = drums[part].hit(part, note.start);
        hit.pitch = if note.is_percussive { note.pitch } else { hit.pitch };
        hit.velocity = note.velocity;
        hit
    };
    Ok(notes[..inside].iter().map(hit).collect())
}
