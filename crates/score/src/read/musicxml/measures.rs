//! Gives each bar of a part its elements. A rest of several bars may be a single `<measure>`.

use std::collections::HashSet;

use roxmltree::Node;

use crate::limits::{MAX_BARS, MAX_PARTS};
use crate::read::fault::{Result, within};
use crate::read::xml::Element;

/// One bar of one part.
pub(super) struct Measure<'a> {
    pub(super) index: usize,
    pub(super) number: Option<u32>,
    /// A pickup, or the like, which the time signature does not bind.
    pub(super) is_implicit: bool,
    pub(super) elements: Vec<Node<'a, 'a>>,
}

/// A part's id, with something for each of its bars.
type PartOf<'a, T> = (Option<&'a str>, Vec<T>);

pub(super) fn by_part<'a>(root: Node<'a, 'a>) -> Result<Vec<PartOf<'a, Measure<'a>>>> {
    let parts = written_parts(root)?;
    let all = || parts.iter().flat_map(|(_, measures)| measures);
    let rest_lengths: HashSet<_> = all().filter_map(|&(_, measure)| stated_rest(measure)).collect();
    let longest = parts.iter().map(|(_, measures)| measures.len()).max().unwrap_or(0);
    let mut total = 0;
    let mut unfolded = Vec::new();
    for (id, measures) in &parts {
        let is_short = measures.len() < longest;
        let mut bars = Vec::new();
        let mut added = 0;
        for (position, &(index, measure)) in measures.iter().enumerate() {
            let next = measures.get(position + 1).map(|next| next.1);
            // As a rule the other bars of such a rest follow as measures of their own.
            let skipped = next.and_then(|next| number(next)?.checked_sub(number(measure)?));
            let by_numbers = skipped.filter(|&n| n > 1 && (is_short || rest_lengths.contains(&n)));
            let stands_alone = (is_short || parts.len() == 1)
                && next.is_none_or(|next| !is_silent(next) || stated_rest(next).is_some());
            let by_mark = stated_rest(measure).filter(|_| stands_alone);
            let count = by_numbers.or(by_mark).filter(|_| is_silent(measure)).unwrap_or(1);
            total += count as usize;
            within(total, MAX_BARS, "bars")?;
            bars.extend(unfold(measure, index + added, count));
            added += count as usize - 1;
        }
        unfolded.push((*id, bars));
    }
    Ok(unfolded)
}

/// Each part's measures with their indices, from a part-wise or a time-wise score.
fn written_parts<'a>(root: Node<'a, 'a>) -> Result<Vec<PartOf<'a, (usize, Node<'a, 'a>)>>> {
    let mut parts: Vec<PartOf<_>> = Vec::new();
    for part in root.all("part") {
        within(parts.len() + 1, MAX_PARTS, "parts")?;
        parts.push((part.attribute("id"), part.all("measure").enumerate().collect()));
    }
    for (index, bar) in root.all("measure").enumerate().filter(|_| root.is("score-timewise")) {
        within(index + 1, MAX_BARS, "bars")?;
        for part in bar.all("part") {
            let id = part.attribute("id");
            match parts.iter_mut().find(|known| known.0 == id) {
                Some((_, bars)) => bars.push((index, part)),
                None => parts.push((id, vec![(index, part)])),
            }
            within(parts.len(), MAX_PARTS, "parts")?;
        }
    }
    Ok(parts)
}

/// In a time-wise score the bar's attributes stand on the element's parent.
fn attribute<'a>(measure: Node<'a, 'a>, name: &str) -> Option<&'a str> {
    measure.attribute(name).or_else(|| measure.parent()?.attribute(name))
}

fn number(measure: Node) -> Option<u32> {
    attribute(measure, "number")?.trim().split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

fn is_silent(measure: Node) -> bool {
    measure.all("note").all(|note| note.child("rest").is_some())
}

/// The bars of the `<multiple-rest>` that starts in `measure`.
fn stated_rest(measure: Node) -> Option<u32> {
    let mut styles = measure.all("attributes").flat_map(|list| list.all("measure-style"));
    styles.find_map(|style| style.text_of("multiple-rest"))?.parse().ok().filter(|&bars| bars > 1)
}

/// The `count` bars that `measure` stands for. Of several, the first takes what is written before
/// the rest, and the last what follows it.
fn unfold<'a>(
    measure: Node<'a, 'a>,
    index: usize,
    count: u32,
) -> impl Iterator<Item = Measure<'a>> {
    let is_timed = |element: &Node| ["note", "backup", "forward"].iter().any(|n| element.is(n));
    let is_closing =
        |element: &Node| element.is("barline") && element.attribute("location") != Some("left");
    (0..count).map(move |offset| {
        let mut has_rested = false;
        let belongs_here = |element: &Node| {
            has_rested |= is_timed(element);
            let home = if has_rested || is_closing(element) { count - 1 } else { 0 };
            count == 1 || !is_timed(element) && offset == home
        };
        let elements = measure.children().filter(Node::is_element).filter(belongs_here);
        Measure {
            index: index + offset as usize,
            number: number(measure).map(|number| number.saturating_add(offset)),
            is_implicit: attribute(measure, "implicit") == Some("yes"),
            elements: if offset == 0 || offset == count - 1 { elements.collect() } else { vec![] },
        }
    })
}
