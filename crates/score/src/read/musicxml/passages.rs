//! Finds the passages that are played more than once, and the endings that belong to each.
//!
//! A set of passes is a `u128` in which bit n stands for pass n.

use std::collections::HashMap;

use super::bar::Bar;
use super::marks::Close;
use crate::read::warnings::Warnings;

const FIRST_PASS: u128 = 1 << 1;

fn highest(passes: u128) -> u32 {
    passes.checked_ilog2().unwrap_or(0)
}

/// The passes from the first up to, but without, `pass`.
fn before(pass: u32) -> u128 {
    (1 << pass.clamp(1, 127)) - FIRST_PASS
}

/// Bars that a repeat sign or a jump leads through again.
#[derive(Clone, Copy, Default)]
pub(super) struct Passage {
    /// The passes that its endings are for.
    named: u128,
    /// The passes after which a repeat sign leads back.
    returns: u128,
    /// The bars of its last ending and its last repeat sign.
    pub(super) last_ending: usize,
    pub(super) last_sign: usize,
    /// Its repeat is also taken after a da capo or dal segno.
    pub(super) repeats_after_jump: bool,
}

impl Passage {
    pub(super) fn last_pass(self) -> u32 {
        highest(self.named).max(highest(self.returns) + 1)
    }

    pub(super) fn returns_after(self, pass: u32) -> bool {
        pass < 128 && self.returns >> pass & 1 == 1
    }

    /// Whether only a da capo or dal segno leads to some of its endings.
    pub(super) fn needs_jump(self) -> bool {
        self.returns != before(self.last_pass())
    }
}

#[derive(Clone, Copy)]
pub(super) struct Ending {
    /// The first bar of its passage.
    pub(super) passage: usize,
    passes: u128,
    first_bar: usize,
    pub(super) last_bar: usize,
    has_repeat_sign: bool,
}

impl Ending {
    pub(super) fn is_for(self, pass: u32) -> bool {
        pass < 128 && self.passes >> pass & 1 == 1
    }
}

/// The repeat signs and endings of a score. Each map is keyed by the index of a bar.
#[derive(Default)]
pub(super) struct Repeats {
    /// By their first bars.
    pub(super) passages: HashMap<usize, Passage>,
    pub(super) endings: HashMap<usize, Ending>,
    /// The passage that the repeat sign at a bar's end leads back to.
    pub(super) signs: HashMap<usize, usize>,
    /// The passage that a *Fine* inside one of its endings leaves.
    pub(super) exits: HashMap<usize, usize>,
}

struct Reader<'a> {
    bars: &'a [Bar],
    starts_movement: &'a [bool],
    repeats: Repeats,
    /// Where a repeat sign would lead back to. Without an opening sign that is where the last
    /// repeat ended.
    start: usize,
    /// The endings under way, which stand side by side. A refrain may have two such groups.
    group: Vec<Ending>,
    endings: Vec<Ending>,
}

impl Repeats {
    pub(super) fn read(bars: &[Bar], starts_movement: &[bool], warnings: &mut Warnings) -> Self {
        let repeats = Self::default();
        let mut reader =
            Reader { bars, starts_movement, repeats, start: 0, group: vec![], endings: vec![] };
        (0..bars.len()).for_each(|bar| reader.read_bar(bar, warnings));
        reader.end_group(bars.len());
        reader.finish(warnings)
    }
}

impl Reader<'_> {
    fn opens(&self, bar: usize) -> bool {
        self.bars[bar].marks.opens[0] || bar > 0 && self.bars[bar - 1].marks.opens[1]
    }

    fn close(&self, bar: usize) -> Option<Close> {
        self.bars[bar].marks.closes[1].or_else(|| self.bars.get(bar + 1)?.marks.closes[0])
    }

    fn leads_back(&self, bar: usize) -> bool {
        self.close(bar).is_some() || self.bars[bar].marks.jump.is_some()
    }

    fn passes_of_group(&self) -> u128 {
        self.group.iter().fold(0, |all, ending| all | ending.passes)
    }

    fn read_bar(&mut self, bar: usize, warnings: &mut Warnings) {
        let marks = &self.bars[bar].marks;
        let is_inside = self.group.last().is_some_and(|ending| bar <= ending.last_bar);
        // Finale may write only the stop of a first ending.
        let lone_stop = marks.ending_stop.filter(|_| !is_inside && self.close(bar).is_some());
        let written = marks.ending.or(lone_stop);
        if marks.ending.is_none() && lone_stop.is_some() {
            warnings.add(bar as u64, "an ending has no start, and was taken to be one bar long");
        }
        // A number that comes again starts a new group, unless it can only be a slip for the next.
        let goes_on = |written: u128| {
            let is_new = written & self.passes_of_group() == 0;
            (is_new || self.leads_back(bar - 1)) && highest(self.passes_of_group()) < 127
        };
        if !is_inside && !written.is_some_and(goes_on) {
            self.end_group(bar);
        }
        let follows_jump = bar > 0 && self.bars[bar - 1].marks.jump.is_some();
        if self.opens(bar) || self.group.is_empty() && (self.starts_movement[bar] || follows_jump) {
            self.start = bar;
        }
        // A lone last ending after a plain repeat only labels what follows in any case.
        let is_label = |&written: &u128| {
            let follows_repeat = self.group.is_empty() && bar > 0 && self.close(bar - 1).is_some();
            follows_repeat && written != 0 && written & FIRST_PASS == 0
        };
        if let Some(written) = written.filter(|written| !is_label(written)) {
            self.start_ending(bar, written);
        }
        if let Some(close) = self.close(bar) {
            self.add_sign(bar, close);
        }
    }

    fn start_ending(&mut self, bar: usize, written: u128) {
        let used = self.passes_of_group();
        // Brackets with no number, or one already used, are counted in order.
        let passes = Some(written & !used & !1).filter(|&passes| passes != 0);
        let passes = passes.unwrap_or(1 << (highest(used) + 1));
        let start = self.group.first().map_or(self.start, |first| first.passage);
        let passage = self.repeats.passages.entry(start).or_default();
        passage.named |= passes;
        passage.last_ending = bar;
        let has_later_pass = passes.trailing_zeros() < highest(passage.named);
        let must_return = match self.group.last() {
            None => passes & FIRST_PASS != 0,
            Some(previous) => previous.has_repeat_sign && has_later_pass,
        };
        let has_start = self.bars[bar].marks.ending.is_some();
        let last_bar = if has_start { self.last_bar_of_ending(bar, must_return) } else { bar };
        self.group.push(Ending {
            passage: start,
            passes,
            first_bar: bar,
            last_bar,
            has_repeat_sign: false,
        });
    }

    /// A bracket is often drawn over one bar only. Its ending runs on to the sign that leads back
    /// if the next ending follows that sign, or if it `must_return` for a later pass.
    fn last_bar_of_ending(&self, first: usize, must_return: bool) -> usize {
        let next = (first + 1..self.bars.len()).find(|&bar| self.bars[bar].marks.ending.is_some());
        let span = first..next.unwrap_or(self.bars.len());
        let drawn = span.clone().find(|&bar| self.bars[bar].marks.ending_stop.is_some());
        let goes_on = |&bar: &usize| bar == first || !self.opens(bar) && !self.starts_movement[bar];
        let sign = span.take_while(goes_on).find(|&bar| self.leads_back(bar));
        let is_its_own = |&sign: &usize| {
            next == Some(sign + 1) || self.close(sign).is_some() && (must_return || drawn.is_none())
        };
        // A refrain's last ending runs on to the Fine before its verses.
        let fine = next.map(|next| next - 1).filter(|&bar| self.bars[bar].marks.fine);
        let fine = fine.filter(|_| sign.is_none() && !self.group.is_empty());
        sign.filter(is_its_own).or(fine).or(drawn).unwrap_or(first)
    }

    fn add_sign(&mut self, bar: usize, close: Close) {
        let start = self.start;
        let passage = self.repeats.passages.entry(start).or_default();
        passage.repeats_after_jump |= close.is_after_jump;
        passage.last_sign = bar;
        self.repeats.signs.insert(bar, start);
        if let Some(ending) = self.group.last_mut().filter(|ending| ending.passage == start) {
            ending.has_repeat_sign = true;
            return;
        }
        let in_words =
            self.bars[bar].marks.times_in_words.or(self.bars[start].marks.times_in_words);
        let times = close.times.or(in_words).unwrap_or(2) as u32;
        passage.returns |= before(times.max(highest(passage.named)));
        self.start = bar + 1;
    }

    /// `next` is the bar after the group.
    fn end_group(&mut self, next: usize) {
        let named = self.passes_of_group();
        let mut group = std::mem::take(&mut self.group);
        if let Some(start) = group.iter().find(|e| e.has_repeat_sign).map(|e| e.passage) {
            // In `1.` and `3.`, the first ending also serves the second pass.
            for pass in (1..highest(named)).filter(|pass| named >> pass & 1 == 0) {
                let owner = group.iter().position(|ending| ending.is_for(pass - 1));
                group[owner.unwrap_or(0)].passes |= 1 << pass;
            }
            let ends_movement = self.starts_movement.get(next).is_none_or(|&starts| starts);
            let is_final = ends_movement && !self.bars[start..next].iter().any(|b| b.marks.fine);
            let passage = self.repeats.passages.entry(start).or_default();
            let last_pass = 1 << highest(passage.named);
            for ending in group.iter().filter(|ending| ending.has_repeat_sign) {
                // The sign under `2., 4.` is there for the second pass, and asks for no fifth.
                let is_last = group.len() > 1 && (is_final || ending.passes.count_ones() > 1);
                passage.returns |= if is_last { ending.passes & !last_pass } else { ending.passes };
            }
            if self.start == start {
                self.start = next;
            }
        }
        self.endings.extend(group);
    }

    fn finish(self, warnings: &mut Warnings) -> Repeats {
        let Self { bars, mut repeats, endings, .. } = self;
        let last_jump = bars.iter().rposition(|bar| bar.marks.jump.is_some());
        let precedes_jump = |ending: &Ending| last_jump >= Some(ending.first_bar);
        let has_no_way_back = |[ending, next]: &&[Ending; 2]| {
            (next.passage, next.first_bar) == (ending.passage, ending.last_bar + 1)
                && next.passes > ending.passes
                && repeats.passages[&ending.passage].returns == 0
                && !precedes_jump(ending)
        };
        for [ending, _] in Vec::from_iter(endings.array_windows().filter(has_no_way_back)) {
            let text = "an ending has no repeat sign, so one was assumed";
            warnings.add(ending.last_bar as u64, text);
            repeats.signs.insert(ending.last_bar, ending.passage);
            repeats.passages.entry(ending.passage).or_default().returns |= ending.passes;
        }
        for ending in endings {
            let passage = repeats.passages[&ending.passage];
            // A later ending that has no first one is simply played.
            if passage.named & FIRST_PASS == 0 && passage.returns == 0 {
                repeats.passages.entry(ending.passage).or_default().named = 0;
                continue;
            }
            repeats.endings.insert(ending.first_bar, ending);
            let fine = (ending.first_bar..=ending.last_bar).find(|&bar| bars[bar].marks.fine);
            if let Some(fine) =
                fine.filter(|&bar| bar < passage.last_sign && !precedes_jump(&ending))
            {
                repeats.exits.insert(fine, ending.passage);
            }
        }
        repeats
    }
}
