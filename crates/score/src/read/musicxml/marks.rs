//! Repeat signs, endings and jumps, as they are written in one bar.

use roxmltree::Node;

use super::directions::{printed, sound};
use super::form_words::{JumpKind, Until, Words};
use crate::limits::MAX_REPEATS;
use crate::numbers;
use crate::read::fault::{Result, within};
use crate::read::xml::Element;
use crate::words::{is_among, lower_case_words};

/// A segno or coda sign.
#[derive(Clone)]
pub(super) struct Sign {
    /// What playback calls it, to tell it from others.
    pub(super) name: Option<Box<str>>,
    /// Quarter notes from the start of its bar.
    pub(super) offset: f64,
}

impl Sign {
    pub(super) fn is_at_end(&self, bar_length: f64) -> bool {
        self.offset > 0.0 && self.offset >= bar_length
    }
}

#[derive(Clone)]
pub(super) struct JumpMark {
    pub(super) kind: JumpKind,
    pub(super) segno_name: Option<Box<str>>,
    pub(super) until: Option<Until>,
    pub(super) takes_repeats: bool,
}

/// The sign that ends a repeat.
#[derive(Clone, Copy)]
pub(super) struct Close {
    /// How often the passage is played in all, if the sign says.
    pub(super) times: Option<usize>,
    /// It is also taken after a da capo or dal segno.
    pub(super) is_after_jump: bool,
}

#[derive(Clone, Default)]
pub(super) struct Marks {
    /// A repeat starts or ends at the bar's left or right line.
    pub(super) opens: [bool; 2],
    pub(super) closes: [Option<Close>; 2],
    /// The count in words such as `3x`.
    pub(super) times_in_words: Option<usize>,
    /// An ending's bracket starts or stops here; bit n is set if it is for pass n.
    pub(super) ending: Option<u128>,
    pub(super) ending_stop: Option<u128>,
    pub(super) segno: Option<Sign>,
    pub(super) coda: Option<Sign>,
    pub(super) to_coda: Option<Sign>,
    pub(super) fine: bool,
    pub(super) jump: Option<JumpMark>,
    pub(super) is_trio: bool,
    pub(super) is_minuet: bool,
    pub(super) has_tempo: bool,
    pub(super) has_time_signature: bool,
    pub(super) has_final_barline: bool,
    pub(super) has_barline_fermata: bool,
}

/// The numbers in `1, 2` or `1.-3.`. A range is cut short just above the limit of repeats.
pub(super) fn pass_numbers(text: &str) -> impl Iterator<Item = usize> {
    let numbers = |text: &str| -> Vec<usize> {
        text.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse().ok()).collect()
    };
    text.split(',').flat_map(move |item| match numbers(item)[..] {
        [first, last] if item.contains(['-', '–']) => {
            (first..=last).take(MAX_REPEATS + 1).collect()
        }
        ref listed => listed.to_vec(),
    })
}

impl Marks {
    /// Takes what a `<barline>`, `<direction>` or `<sound>` at `offset` says about the form.
    pub(super) fn read(&mut self, element: Node, words: &[String], offset: f64) -> Result<()> {
        if element.is("barline") {
            self.read_barline(element)?;
        }
        let words = Words(words);
        let playback = sound(element).unwrap_or(element);
        let played = |name| playback.attribute(name).filter(|&value| value != "no");
        let shown = |name| printed(element, name).next().or(element.child(name)).is_some();
        let sign = |name| Sign { name: played(name).map(Into::into), offset };
        let kind = match (played("dalsegno"), played("dacapo")) {
            (Some(_), _) => Some(JumpKind::DalSegno),
            (_, Some(_)) => Some(JumpKind::DaCapo),
            _ => words.jump(),
        };
        if let Some(kind) = kind {
            // The words and their playback may be two elements.
            let blank = JumpMark { kind, segno_name: None, until: None, takes_repeats: false };
            let jump = self.jump.get_or_insert(blank);
            jump.segno_name = jump.segno_name.take().or(played("dalsegno").map(Into::into));
            jump.until = jump.until.or(words.until());
            jump.takes_repeats |= words.take_repeats();
        }
        let is_to_coda = played("tocoda").is_some() || kind.is_none() && words.are_to_coda();
        if is_to_coda {
            keep(&mut self.to_coda, sign("tocoda"));
        }
        self.fine |= played("fine").is_some() || kind.is_none() && words.are_fine();
        self.is_trio |= kind.is_none() && words.are_trio();
        self.is_minuet |= kind.is_none() && words.are_minuet();
        self.opens[usize::from(offset > 0.0)] |= played("forward-repeat").is_some();
        self.times_in_words = self.times_in_words.or_else(|| times_in_words(element));
        // A sign inside `D.S. al Coda` only quotes the one that it points to.
        if kind.is_none() && !is_to_coda && !words.mention_jump() {
            if played("segno").is_some() || shown("segno") || words.are_segno() {
                keep(&mut self.segno, sign("segno"));
            }
            if played("coda").is_some() || shown("coda") || words.are_coda() {
                keep(&mut self.coda, sign("coda"));
            }
        }
        Ok(())
    }

    fn read_barline(&mut self, element: Node) -> Result<()> {
        let location = element.attribute("location");
        if let Some(repeat) = element.child("repeat") {
            if repeat.attribute("direction") == Some("forward") {
                self.opens[usize::from(location == Some("right"))] = true;
            } else {
                let times = repeat.attribute("times").and_then(numbers::number).map(|n| n as usize);
                within(times.unwrap_or(0), MAX_REPEATS, "repeats of a passage")?;
                let close = Close { times, is_after_jump: repeat.says_yes("after-jump") };
                self.closes[usize::from(location != Some("left"))] = Some(close);
            }
        }
        if location.is_none_or(|location| location == "right") {
            let is_plain = element.child("repeat").or(element.child("ending")).is_none();
            self.has_final_barline |=
                is_plain && element.text_of("bar-style") == Some("light-heavy");
            self.has_barline_fermata |= element.child("fermata").is_some();
        }
        for ending in element.all("ending") {
            let number = ending.attribute("number").filter(|number| !number.trim().is_empty());
            let mut passes = 0;
            for pass in pass_numbers(number.unwrap_or(ending.content())) {
                within(pass, MAX_REPEATS, "repeats of a passage")?;
                passes |= 1 << pass;
            }
            match ending.attribute("type") {
                Some("start") => self.ending.get_or_insert(passes),
                _ => self.ending_stop.get_or_insert(passes),
            };
        }
        Ok(())
    }
}

/// Of a sign that several parts or elements give, keeps one that has a name.
fn keep(kept: &mut Option<Sign>, sign: Sign) {
    if kept.as_ref().is_none_or(|kept| kept.name.is_none()) {
        *kept = Some(sign);
    }
}

/// The count in `3x`, `x3` or `play 3 times`.
fn times_in_words(element: Node) -> Option<usize> {
    let text = printed(element, "words").next()?.content().to_lowercase();
    let words = lower_case_words(&text).concat();
    let is_count = is_among(&words, "x times playx playtimes mal volte fois")
        || words.is_empty() && text.contains('×');
    let count = text.trim_matches(|c: char| !c.is_ascii_digit()).parse().ok()?;
    (is_count && (2..=MAX_REPEATS).contains(&count)).then_some(count)
}
