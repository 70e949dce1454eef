//! Follows repeats, endings and jumps through the bars, to find the orders they can be played in.

use std::collections::{BTreeSet, HashMap};

use super::bar::Bar;
use super::jumps::{self, Jump};
use crate::limits::MAX_BARS;
use crate::read::fault::{Result, within};
use crate::read::warnings::Warnings;
use crate::{Form, Section};

/// One bracket of a group of endings.
#[derive(Clone, Copy)]
struct Ending {
    /// Bit n is set if it is played on pass n.
    passes: u128,
    last_bar: usize,
    /// The first bar of the repeat that the group belongs to.
    origin: usize,
    /// Whether it is the way out of the repeat.
    is_exit: bool,
}

/// The signs of one bar, with their targets as bar indices.
#[derive(Clone, Copy, Default)]
struct Signs {
    ending: Option<Ending>,
    /// Where the repeat sign at its end goes back to, and how many passes there are.
    repeat: Option<(usize, usize)>,
    /// The repeat that starts here is also taken after a jump.
    repeats_after_jump: bool,
    jump: Option<Jump>,
}

/// The form, if the bars can be played in any order but the written one. `times` has the start of
/// each bar and the end of the last, in seconds.
pub(super) fn form(bars: &[Bar], times: &[f64], warnings: &mut Warnings) -> Result<Option<Form>> {
    let starts_movement = jumps::movement_starts(bars);
    let mut signs = repeat_signs(bars, &starts_movement);
    for (signs, jump) in signs.iter_mut().zip(jumps::resolve(bars, &starts_movement, warnings)) {
        signs.jump = jump;
    }
    let usual = play(&signs, true, true)?;
    let mut is_played = vec![false; bars.len()];
    usual.iter().for_each(|&bar| is_played[bar] = true);
    if let Some(lost) = is_played.iter().position(|&is_played| !is_played) {
        let text = "the repeat signs never lead to this bar, so they were ignored; check the \
            endings and jumps";
        warnings.add(lost as u64, text);
        return Ok(None);
    }
    if usual.len() == bars.len() {
        return Ok(None);
    }
    let runs = [
        usual,
        play(&signs, false, true)?,
        play(&signs, true, false)?,
        play(&signs, false, false)?,
    ];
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

fn repeat_signs(bars: &[Bar], starts_movement: &[bool]) -> Vec<Signs> {
    let opens = |bar: usize| bars[bar].marks.opens[0] || bar > 0 && bars[bar - 1].marks.opens[1];
    let closes =
        |bar: usize| bars[bar].marks.closes[1].or_else(|| bars.get(bar + 1)?.marks.closes[0]);
    let mut signs = vec![Signs::default(); bars.len()];
    // Without a sign of its own a repeat goes back to where the last one ended.
    let mut start = 0;
    // The group of endings under way: its repeat's first bar, the highest pass so far, and the
    // last bar of its latest bracket.
    let mut group: Option<(usize, u32, usize)> = None;
    for bar in 0..bars.len() {
        if let Some(written) = bars[bar].marks.ending {
            let (origin, before, _) = group.unwrap_or((if opens(bar) { bar } else { start }, 0, 0));
            // Brackets with no number, or one already used, are counted in order.
            let passes = Some(written >> before >> 1 << 1 << before).filter(|&later| later != 0);
            let passes = passes.unwrap_or(1 << (before + 1).min(127));
            let last_bar = ending_extent(bars, bar, before == 0, &|bar| closes(bar).is_some());
            let is_exit = closes(last_bar).is_none()
                || (bar + 1..=last_bar).any(opens)
                || before > 0 && opens(bar);
            signs[bar].ending = Some(Ending { passes, last_bar, origin, is_exit });
            group = Some((origin, passes.ilog2(), last_bar));
        }
        if opens(bar) || starts_movement[bar] || bar > 0 && bars[bar - 1].marks.jump.is_some() {
            start = bar;
        }
        if let Some(close) = closes(bar) {
            let in_words = bars[bar].marks.times_in_words.or(bars[start].marks.times_in_words);
            let times = close.times.or(in_words).unwrap_or(2);
            signs[start].repeats_after_jump |= close.is_after_jump;
            let own_group = group.filter(|&(origin, ..)| origin == start);
            signs[bar].repeat =
                Some((start, own_group.map_or(times, |(_, pass, _)| pass as usize + 1)));
            start = if own_group.is_some() { start } else { bar + 1 };
        }
        let continues = bars.get(bar + 1).is_some_and(|next| next.marks.ending.is_some());
        if let Some((origin, ..)) = group.take_if(|group| group.2 == bar && !continues) {
            start = if start == origin { bar + 1 } else { start };
        }
    }
    signs
}

/// The last bar of the ending that starts at `first`. A bracket is often drawn over one bar only,
/// so an ending that another follows runs on to the repeat sign just before that one.
fn ending_extent(
    bars: &[Bar],
    first: usize,
    is_first: bool,
    closes: &impl Fn(usize) -> bool,
) -> usize {
    let next = (first + 1..bars.len()).find(|&bar| bars[bar].marks.ending.is_some());
    let mut span = first..next.unwrap_or(bars.len());
    let drawn = span.clone().find(|&bar| bars[bar].marks.ending_stops);
    match span.find(|&bar| closes(bar)) {
        Some(sign) if drawn.is_none_or(|drawn| sign <= drawn) && is_first => sign,
        Some(sign) if is_first && next == Some(sign + 1) => sign,
        _ => drawn.unwrap_or(first),
    }
}

/// The bars in the order of one performance.
fn play(signs: &[Signs], takes_repeats: bool, takes_jumps: bool) -> Result<Vec<usize>> {
    let mut order = Vec::new();
    // The pass that each repeat is on, by its first bar. A jump starts the count anew.
    let mut passes: HashMap<usize, usize> = HashMap::new();
    let mut has_jumped = vec![false; signs.len()];
    // The da capo or dal segno that is being followed.
    let mut followed: Option<Jump> = None;
    let mut bar = 0;
    let mut steps = 0;
    while let Some(here) = signs.get(bar) {
        steps += 1;
        within(steps, MAX_BARS, "bars with the repeats played")?;
        let pass = |start| passes.get(&start).copied().unwrap_or(1);
        let repeats = |start: usize| {
            takes_repeats
                && followed.is_none_or(|jump| jump.takes_repeats || signs[start].repeats_after_jump)
        };
        if let Some(ending) = here.ending {
            let is_due = ending.passes >> pass(ending.origin).min(127) != 0;
            let holds = |other: usize| (bar..=ending.last_bar).contains(&other);
            let has_next = signs.get(ending.last_bar + 1).is_some_and(|next| next.ending.is_some());
            let is_played = match followed {
                // A Fine or a way out to the coda may stand in a first ending, and so may the jump.
                Some(jump) if holds(jump.last_bar) => jump.last_bar != jump.from || !has_next,
                _ => ending.is_exit || repeats(ending.origin) && is_due,
            };
            if !is_played {
                bar = ending.last_bar + 1;
                continue;
            }
        }
        order.push(bar);
        let again = here.repeat.filter(|&(start, times)| repeats(start) && pass(start) < times);
        bar = if let Some((start, _)) = again {
            passes.insert(start, pass(start) + 1);
            start
        } else if let Some(jump) = followed.take_if(|jump| jump.last_bar <= bar) {
            jump.resume_at.max(bar + 1)
        } else if let Some(jump) =
            here.jump.filter(|_| takes_jumps && !has_jumped[bar] && followed.is_none())
        {
            has_jumped[bar] = true;
            followed = Some(jump);
            passes = HashMap::new();
            jump.target
        } else {
            bar + 1
        };
    }
    Ok(order)
}
