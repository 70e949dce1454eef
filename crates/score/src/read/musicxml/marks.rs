//! Repeat signs, endings and jumps, as they are written in one bar.

use roxmltree::Node;

use super::directions::{printed, sound};
use crate::limits::MAX_REPEATS;
use crate::read::fault::{Result, within};
use crate::read::xml::Element;
use crate::text;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Jump {
    DaCapo,
    DalSegno,
}

#[derive(Clone, Default)]
pub(super) struct Marks {
    /// A repeat starts at the bar's left or right line.
    pub(super) opens: [bool; 2],
    /// A repeat ends at the bar's left or right line, and is played so many times in all.
    pub(super) closes: [Option<usize>; 2],
    /// An ending starts here; bit n is set if it is for pass n.
    pub(super) ending: Option<u128>,
    pub(super) ending_stops: bool,
    pub(super) segno: bool,
    /// A coda sign, and whether it stands at the start of the bar.
    pub(super) coda: Option<bool>,
    pub(super) to_coda: bool,
    pub(super) fine: bool,
    pub(super) jump: Option<Jump>,
}

impl Marks {
    /// Takes what a `<barline>`, `<direction>` or `<sound>` at `offset` says about the form.
    pub(super) fn read(&mut self, element: Node, offset: f64) -> Result<()> {
        if element.is("barline") {
            self.barline(element)?;
        }
        let played = |name| {
            sound(element)
                .and_then(|sound| sound.attribute(name))
                .is_some_and(|value| value != "no")
        };
        let shown = |name| printed(element, name).next().or(element.child(name)).is_some();
        // Many programs print the words and leave out the <sound> that makes them count.
        let words: String =
            printed(element, "words").flat_map(|words| text::words(words.content())).collect();
        let says = |short: &str, long: &str| {
            let rest = words.strip_prefix(short);
            rest.is_some_and(|rest| {
                ["al", "senza", "con"].iter().any(|next| rest.starts_with(next)) || rest.is_empty()
            }) || words.contains(long)
                || words.ends_with(&format!("{short}alfine"))
        };
        let jump = if played("dalsegno") || says("ds", "dalsegno") {
            Some(Jump::DalSegno)
        } else {
            (played("dacapo") || says("dc", "dacapo")).then_some(Jump::DaCapo)
        };
        let to_coda = played("tocoda") || words == "tocoda" || words == "alcoda";
        self.jump = self.jump.or(jump);
        self.to_coda |= to_coda;
        self.fine |= played("fine") || words == "fine";
        // A sign inside `D.S. al Coda` only quotes the one that it points to.
        if jump.is_none() && !to_coda {
            self.segno |= played("segno") || shown("segno");
            if played("coda") || shown("coda") || words == "coda" {
                self.coda = Some(offset == 0.0 || played("coda"));
            }
        }
        Ok(())
    }

    fn barline(&mut self, element: Node) -> Result<()> {
        if let Some(repeat) = element.child("repeat") {
            let location = element.attribute("location");
            if repeat.attribute("direction") == Some("forward") {
                self.opens[usize::from(location == Some("right"))] = true;
            } else {
                let times = repeat
                    .attribute("times")
                    .and_then(text::number)
                    .map_or(2, |times| times as usize);
                within(times, MAX_REPEATS, "repeats of a passage")?;
                self.closes[usize::from(location != Some("left"))] = Some(times);
            }
        }
        for ending in element.all("ending") {
            if ending.attribute("type") != Some("start") {
                self.ending_stops = true;
                continue;
            }
            let numbers =
                ending.attribute("number").unwrap_or("").split(|c: char| !c.is_ascii_digit());
            let mut passes = 0;
            for pass in numbers.filter_map(|number| number.parse::<usize>().ok()) {
                within(pass, MAX_REPEATS, "repeats of a passage")?;
                passes |= 1 << pass;
            }
            self.ending = self.ending.or(Some(passes));
        }
        Ok(())
    }
}
