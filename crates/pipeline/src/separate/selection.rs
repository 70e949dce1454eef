//! From the score's parts to the stems that were asked for.

use unbraid_score::Score;

use super::listen::{Rest, overruled};
use super::{SeparateSettings, Timing};
use crate::Result;

/// The stem for what the score does not explain.
const REST: &str = "rest";

/// Groups the notes into parts, and refuses an unknown part before any work is done.
pub(super) fn group(score: &Score, settings: &SeparateSettings) -> Result<Score> {
    let score = overruled(score, settings)?.group_by(settings.group_by)?;
    score.check_stems(&settings.stems)?;
    if let Some(part) = settings.two_stems.as_ref().filter(|_| settings.stems.is_empty()) {
        score.part_index(part)?;
    }
    Ok(score)
}

/// Makes each stem a part. This follows the alignment, since a stem's times are the recording's.
pub(super) fn choose(
    mut score: Score,
    rest: Option<&Rest>,
    settings: &SeparateSettings,
) -> Result<Score> {
    if !settings.stems.is_empty() {
        score = score.regroup(&settings.stems)?;
    }
    if let Some(rest) = rest {
        score = score.with_further_part(REST, &rest.notes);
    }
    if let Some(part) = &settings.two_stems {
        score = score.two_stems(part)?;
    }
    Ok(score)
}

/// The free components go to the last stem, which is one of their own unless a rest was heard.
pub(super) fn stem_names(timing: &Timing, settings: &SeparateSettings) -> Vec<String> {
    let Timing { score, rest, .. } = timing;
    let rest = (settings.model.rest_components > 0 && rest.is_none()).then(|| REST.to_owned());
    score.parts().iter().map(|part| part.name.clone()).chain(rest).collect()
}
