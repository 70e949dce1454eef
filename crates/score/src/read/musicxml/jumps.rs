//! Finds where each da capo and dal segno leads, and where the passage after it ends.

use std::collections::{BTreeSet, HashMap};

use super::bar::Bar;
use super::form_words::{JumpKind, Until};
use super::marks::{JumpMark, Sign};
use crate::read::warnings::Warnings;

/// A jump at the end of a bar, with bars as indices.
#[derive(Clone, Copy)]
pub(super) struct Jump {
    pub(super) from: usize,
    pub(super) target: usize,
    /// The last bar that is played again, and the bar that follows it then.
    pub(super) last_bar: usize,
    pub(super) resume_at: usize,
    pub(super) takes_repeats: bool,
}

/// Whether each bar starts a movement: its bars are numbered anew, or it has a tempo or time
/// signature after a final barline.
pub(super) fn movement_starts(bars: &[Bar]) -> Vec<bool> {
    let mut last_number = None;
    let starts = |(index, bar): (usize, &Bar)| {
        let is_renumbered = bar.number.is_some_and(|n| n <= 1 && last_number > Some(1));
        last_number = bar.number.or(last_number);
        let follows_end = index.checked_sub(1).is_some_and(|before| {
            let before = &bars[before].marks;
            before.has_final_barline && !before.fine && before.jump.is_none()
        });
        let has_heading = bar.marks.has_tempo || bar.marks.has_time_signature;
        is_renumbered || follows_end && has_heading && bar.marks.coda.is_none()
    };
    bars.iter().enumerate().map(starts).collect()
}

/// For each kind of mark the bars that have it.
struct Index<'a> {
    bars: &'a [Bar],
    movements: BTreeSet<usize>,
    segnos: BTreeSet<usize>,
    named_segnos: HashMap<&'a str, usize>,
    codas: BTreeSet<usize>,
    named_to_codas: HashMap<&'a str, usize>,
    /// These lose each entry that a jump has used.
    to_codas: BTreeSet<usize>,
    coda_signs: BTreeSet<usize>,
    fines: BTreeSet<usize>,
    fermatas: BTreeSet<usize>,
    trios: BTreeSet<usize>,
    /// Where a minuet or scherzo may start.
    openings: BTreeSet<usize>,
}

fn first_in(bars: &BTreeSet<usize>, from: usize, to: usize) -> Option<usize> {
    bars.range(from..).next().copied().filter(|&bar| bar <= to)
}

fn last_up_to(bars: &BTreeSet<usize>, to: usize) -> Option<usize> {
    bars.range(..=to).next_back().copied()
}

/// The jump at the end of each bar.
pub(super) fn resolve(
    bars: &[Bar],
    starts_movement: &[bool],
    warnings: &mut Warnings,
) -> Vec<Option<Jump>> {
    let with = |test: &dyn Fn(usize) -> bool| (0..bars.len()).filter(|&bar| test(bar)).collect();
    let marks = |bar: usize| &bars[bar].marks;
    let mut index = Index {
        bars,
        // A da capo goes back past the start of a trio.
        movements: with(&|bar| bar == 0 || starts_movement[bar] && !marks(bar).is_trio),
        segnos: with(&|bar| marks(bar).segno.is_some()),
        named_segnos: HashMap::new(),
        codas: with(&|bar| marks(bar).coda.is_some()),
        named_to_codas: (0..bars.len())
            .filter_map(|bar| Some((marks(bar).to_coda.as_ref()?.name.as_deref()?, bar)))
            .collect(),
        to_codas: with(&|bar| marks(bar).to_coda.is_some()),
        coda_signs: with(&|bar| marks(bar).coda.is_some()),
        fines: with(&|bar| marks(bar).fine),
        fermatas: with(&|bar| marks(bar).has_barline_fermata),
        trios: with(&|bar| marks(bar).is_trio),
        openings: with(&|bar| {
            let marks = marks(bar);
            !marks.is_trio && (marks.is_minuet || marks.has_tempo && marks.has_time_signature)
        }),
    };
    let jump = |bar: usize| {
        let name = marks(bar).segno.as_ref().and_then(|sign| sign.name.as_deref());
        index.named_segnos.extend(name.map(|name| (name, bar)));
        index.jump(bar, marks(bar).jump.as_ref()?, warnings)
    };
    (0..bars.len()).map(jump).collect()
}

impl Index<'_> {
    fn jump(&mut self, bar: usize, mark: &JumpMark, warnings: &mut Warnings) -> Option<Jump> {
        let Some(target) = self.target(bar, mark) else {
            warnings.add(bar as u64, "a dal segno has no segno before it, and was ignored");
            return None;
        };
        let fine = first_in(&self.fines, target, bar).map(|fine| (fine, bar + 1));
        let coda = self.coda(target, bar, mark.until == Some(Until::Coda));
        let end = match mark.until {
            Some(Until::Fine) => fine.or(coda),
            Some(Until::Coda) => coda.or(fine),
            Some(Until::Segno) => self.before_segno(target, bar).map(|last| (last, bar + 1)),
            None => fine.into_iter().chain(coda).min(),
        };
        if let Some((last_bar, resume_at)) = coda.filter(|_| end == coda) {
            self.to_codas.remove(&last_bar);
            self.coda_signs.remove(&resume_at);
        }
        let end = end.or_else(|| self.implied_fine(target, bar).map(|last| (last, bar + 1)));
        if end.is_none() && mark.until.is_some() {
            let text = "the Fine or coda sign that a jump names is missing; all is played again";
            warnings.add(bar as u64, text);
        }
        let (last_bar, resume_at) = end.unwrap_or((bar, bar + 1));
        Some(Jump { from: bar, target, last_bar, resume_at, takes_repeats: mark.takes_repeats })
    }

    fn target(&self, bar: usize, mark: &JumpMark) -> Option<usize> {
        if mark.kind == JumpKind::DalSegno {
            let named = mark.segno_name.as_deref().and_then(|name| self.named_segnos.get(name));
            let segno = named.copied().or(last_up_to(&self.segnos, bar))?;
            let Bar { marks, filled, .. } = &self.bars[segno];
            let is_at_end = marks.segno.as_ref().is_some_and(|sign| sign.is_at_end(*filled));
            return Some(bar.min(segno + usize::from(is_at_end)));
        }
        let start = last_up_to(&self.movements, bar)?;
        // Movements may run on with no mark between them, but a trio follows its own minuet.
        if let Some(trio) = last_up_to(&self.trios, bar).filter(|&trio| trio > start) {
            return last_up_to(&self.openings, trio).max(Some(start));
        }
        // Bars may be numbered anew within a movement, which a Fine before them gives away.
        let lacks_fine =
            mark.until == Some(Until::Fine) && first_in(&self.fines, start, bar).is_none();
        let earlier = last_up_to(&self.movements, start.saturating_sub(1))
            .filter(|&earlier| lacks_fine && first_in(&self.fines, earlier, start).is_some());
        earlier.or(Some(start))
    }

    /// The last bar before the way out to the coda, and the coda's first bar.
    fn coda(&self, target: usize, bar: usize, is_asked_for: bool) -> Option<(usize, usize)> {
        let movement_end = first_in(&self.movements, bar + 2, usize::MAX).unwrap_or(usize::MAX);
        let coda = first_in(&self.codas, bar + 1, movement_end);
        let sign = |bar: usize| self.bars[bar].marks.coda.as_ref();
        let named = coda.and_then(|coda| self.named_to_codas.get(sign(coda)?.name.as_deref()?));
        let is_open = |exit: &usize| (target..=bar).contains(exit) && self.to_codas.contains(exit);
        let to_coda = named.copied().filter(is_open).or(first_in(&self.to_codas, target, bar));
        // Of two coda signs the first marks the way out.
        let by_sign = || {
            let first = first_in(&self.coda_signs, target, bar)?;
            let last_bar = first.checked_sub(usize::from(sign(first)?.offset == 0.0))?;
            (last_bar >= target && (coda.is_some() || is_asked_for)).then_some(last_bar)
        };
        Some((to_coda.or_else(by_sign)?, coda.unwrap_or(bar + 1)))
    }

    fn before_segno(&self, target: usize, bar: usize) -> Option<usize> {
        let segno = first_in(&self.segnos, target + 1, bar)?;
        let is_at_start = |sign: &Sign| sign.offset == 0.0;
        Some(segno - usize::from(self.bars[segno].marks.segno.as_ref().is_some_and(is_at_start)))
    }

    /// Older scores end a da capo at a fermata over a barline, and a minuet before its trio.
    fn implied_fine(&self, target: usize, bar: usize) -> Option<usize> {
        let before_trio = first_in(&self.trios, target + 1, bar).map(|trio| trio - 1);
        first_in(&self.fermatas, target, bar).into_iter().chain(before_trio).min()
    }
}
