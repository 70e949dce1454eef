//! Follows repeats, endings and jumps through the bars, to find the orders they can be played in.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::bar::Bar;
use super::jumps::{self, Jump};
use super::passages::{Ending, Repeats};
use crate::limits::MAX_BARS;
use crate::read::fault::{Result, within};
use crate::read::warnings::Warnings;
use crate::{Form, Section};

/// The form, if the bars can be played in any order but the written one. `times` has the start of
/// each bar and the end of the last, in seconds.
pub(super) fn form(bars: &[Bar], times: &[f64], warnings: &mut Warnings) -> Result<Option<Form>> {
    let starts_movement = jumps::movement_starts(bars);
    let mut repeats = Repeats::read(bars, &starts_movement, warnings);
    let jumps = jumps::resolve(bars, &starts_movement, warnings);
    let play = |repeats: &Repeats, takes_repeats, takes_jumps| {
        let performance = Performance {
            repeats,
            jumps: &jumps,
            takes_repeats,
            takes_jumps,
            passes: HashMap::new(),
            has_jumped: vec![false; bars.len()],
            followed: None,
        };
        performance.order()
    };
    let unplayed = |order: &[usize]| {
        let played = HashSet::<_>::from_iter(order);
        Vec::from_iter((0..bars.len()).filter(|bar| !played.contains(bar)))
    };
    for bar in unplayed(&play(&repeats, true, true)?) {
        if repeats.endings.remove(&bar).is_some() {
            warnings.add(bar as u64, "no pass leads to this ending, so its bracket was ignored");
        }
    }
    let play = |takes_repeats, takes_jumps| play(&repeats, takes_repeats, takes_jumps);
    let usual = play(true, true)?;
    if let Some(&lost) = unplayed(&usual).first() {
        let text = "the repeat signs never lead to this bar, so they were ignored; check the \
            endings and jumps";
        warnings.add(lost as u64, text);
        return Ok(None);
    }
    if usual.len() == bars.len() {
        return Ok(None);
    }
    let runs = [usual, play(false, true)?, play(true, false)?, play(false, false)?];
    Ok(Some(sections(&runs, times)))
}

fn sections(runs: &[Vec<usize>], times: &[f64]) -> Form {
    let steps = || runs.iter().flat_map(|run| run.array_windows().copied());
    let leaps = steps().filter(|&[from, to]| to != from + 1).flat_map(|[from, to]| [from + 1, to]);
    let last_bars = || runs.iter().filter_map(|run| run.last().copied());
    let cuts = leaps.chain(last_bars().map(|bar| bar + 1)).chain([0, times.len() - 1]);
    let cuts = Vec::from_iter(cuts.collect::<BTreeSet<_>>());
    let section_of = |bar| cuts.partition_point(|&cut| cut <= bar) - 1;
    let starts_section = |bar: &usize| cuts.binary_search(bar).is_ok();
    let section = |&[first, end]: &[usize; 2]| Section {
        start: times[first],
        end: times[end],
        next: vec![],
        is_final: false,
    };
    let mut sections: Vec<_> = cuts.array_windows().map(section).collect();
    for [from, to] in steps().filter(|[_, to]| starts_section(to)).collect::<BTreeSet<_>>() {
        sections[section_of(from)].next.push(section_of(to));
    }
    last_bars().for_each(|bar| sections[section_of(bar)].is_final = true);
    let conventional = runs[0].iter().copied().filter(starts_section).map(section_of).collect();
    Form { sections, conventional }
}

/// One way through the score.
struct Performance<'a> {
    repeats: &'a Repeats,
    /// The jump at the end of each bar.
    jumps: &'a [Option<Jump>],
    takes_repeats: bool,
    takes_jumps: bool,
    /// The pass that each passage is on, by its first bar.
    passes: HashMap<usize, u32>,
    has_jumped: Vec<bool>,
    /// The da capo or dal segno that is being followed.
    followed: Option<Jump>,
}

impl Performance<'_> {
    /// The bars in the order in which they are played.
    fn order(mut self) -> Result<Vec<usize>> {
        let mut order = Vec::new();
        let mut bar = 0;
        let mut steps = 0;
        while bar < self.jumps.len() {
            steps += 1;
            within(steps, MAX_BARS, "bars with the repeats played")?;
            match self.repeats.endings.get(&bar) {
                Some(ending) if !self.enters(bar, ending) => bar = ending.last_bar + 1,
                _ => {
                    order.push(bar);
                    bar = self.bar_after(bar);
                }
            }
        }
        Ok(order)
    }

    /// The pass of the passage from `start`. Where its repeat is not taken, that is a last pass.
    fn pass(&mut self, start: usize) -> u32 {
        let passage = self.repeats.passages[&start];
        let is_allowed =
            |jump: Jump| jump.takes_repeats || passage.repeats_after_jump || passage.needs_jump();
        let repeats = self.takes_repeats && self.followed.is_none_or(is_allowed);
        let pass = self.passes.entry(start).or_insert(1);
        while !repeats && passage.returns_after(*pass) {
            *pass += 1;
        }
        *pass
    }

    fn enters(&mut self, bar: usize, ending: &Ending) -> bool {
        if ending.is_for(self.pass(ending.passage)) {
            return true;
        }
        let ends_here = |jump: &Jump| (bar..=ending.last_bar).contains(&jump.last_bar);
        let Some(jump) = self.followed.filter(ends_here) else { return false };
        // A Fine or a way out to the coda may stand in a first ending. In an ending that a later
        // jump will reach, it waits for that one.
        let is_way_out =
            jump.last_bar != jump.from && !self.repeats.passages[&ending.passage].needs_jump();
        self.followed = is_way_out.then_some(jump);
        is_way_out
    }

    fn bar_after(&mut self, bar: usize) -> usize {
        let Repeats { passages, signs, exits, .. } = self.repeats;
        if let Some(&start) = signs.get(&bar) {
            let pass = self.pass(start);
            if passages[&start].returns_after(pass) {
                self.passes.insert(start, pass + 1);
                return start;
            }
        }
        let jump = self.jumps[bar].filter(|_| self.takes_jumps);
        let has_ending_left =
            |jump: &Jump| self.passes.iter().any(|(&start, &pass)| self.awaits(jump, start, pass));
        if let Some(jump) = jump.filter(has_ending_left) {
            return self.follow(jump);
        }
        if let Some(jump) = self.followed.take_if(|jump| jump.last_bar <= bar) {
            return jump.resume_at.max(bar + 1);
        }
        if let Some(jump) = jump.filter(|_| !self.has_jumped[bar] && self.followed.is_none()) {
            return self.follow(jump);
        }
        match exits.get(&bar) {
            Some(&start) if self.pass(start) == passages[&start].last_pass() => {
                passages[&start].last_sign + 1
            }
            _ => bar + 1,
        }
    }

    /// Whether the passage from `start`, now on `pass`, has an ending left that `jump` leads to.
    fn awaits(&self, jump: &Jump, start: usize, pass: u32) -> bool {
        let passage = self.repeats.passages[&start];
        passage.needs_jump() && pass < passage.last_pass() && passage.last_ending >= jump.target
    }

    /// Endings that need the jump go on counting; every other repeat starts anew.
    fn follow(&mut self, jump: Jump) -> usize {
        let counts_on = |(start, _): &(&usize, &u32)| {
            let passage = self.repeats.passages[*start];
            passage.needs_jump() && passage.last_ending >= jump.target
        };
        let next = |(&start, &pass)| (start, pass + u32::from(self.awaits(&jump, start, pass)));
        self.passes = self.passes.iter().filter(counts_on).map(next).collect();
        self.has_jumped[jump.from] = true;
        self.followed = Some(jump);
        jump.target
    }
}
