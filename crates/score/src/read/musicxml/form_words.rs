//! What the words of a direction say about the form: jumps, codas, *Fine* and trios.
//!
//! Many programs print the words and leave out the `<sound>` that makes them count.

use crate::words::is_among;

/// Phrases are separated by commas, their words by spaces.
const DA_CAPO: &str = "dc,da capo,dacapo,dal capo,dal principio,vom anfang,von anfang,von vorn,\
    von vorne,from the beginning,from the top,au début,du début,depuis le début,desde el principio,\
    с начала,сначала";
const DAL_SEGNO: &str = "ds,dss,d segno,dal segno,dalsegno,del segno,dall segno,da segno,\
    dal doppio segno,vom zeichen,vom segno,from the sign,from segno,from the segno,du signe,\
    desde el signo,от знака";
/// These are a jump where they stand alone, and the end of a da capo after one.
const TO_SEGNO: &str = "al segno,au signe,au segno,to the sign,bis zum zeichen";
const TO_CODA: &str = "to coda,to the coda,tocoda,al coda,alla coda,alcoda,da coda,la coda,zur coda,\
    en coda,на коду";
const TO_FINE: &str = "al fine,alla fine,alfine,bis fine,to fine,la fin,bis ende,zum ende,до конца";
const WITH_REPEATS: &str = "con rep,con rip,con repetizione,con ripetizione,con ripetizioni,\
    con replica,colla repetizione,with repeat,with repeats,take repeats,mit wiederholung,\
    mit wiederholungen,mit wdh,avec reprise,avec reprises";
/// Before a jump's name these speak about the jump, as in `tacet on D.S.`, and do not order it.
const REFERRING: &str = "on after at in upon before for no not without senza dopo nel nella sul \
    ohne beim nach im sans après";
/// Dances that come in pairs, of which the second is played like a trio.
const DANCES: &str = "menuet menuett menuetto minuet minuetto bourrée bourree gavotte passepied \
    rigaudon";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum JumpKind {
    DaCapo,
    DalSegno,
}

/// Where the passage after a jump ends.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Until {
    Fine,
    Coda,
    Segno,
}

/// Lower-case words without punctuation, in which the signs are `segno` and `coda`.
#[derive(Clone, Copy)]
pub(super) struct Words<'a>(pub(super) &'a [String]);

impl Words<'_> {
    /// Where the first of `phrases` starts.
    fn find(self, phrases: &str) -> Option<usize> {
        let starts_at = |at: usize, phrase: &str| {
            let mut words = self.0[at..].iter();
            phrase.split(' ').all(|wanted| words.next().is_some_and(|word| word == wanted))
        };
        (0..self.0.len()).find(|&at| phrases.split(',').any(|phrase| starts_at(at, phrase)))
    }

    fn mentions(self, phrases: &str) -> bool {
        self.find(phrases).is_some()
    }

    /// Whether there are words, and all are in `list` or are numerals.
    fn are_only(self, list: &str) -> bool {
        let mut words = self.0.iter().filter(|word| !is_among(word, "i ii iii iv")).peekable();
        words.peek().is_some() && words.all(|word| is_among(word, list))
    }

    /// Whether they name a jump, be it to order it or to speak about it.
    pub(super) fn mention_jump(self) -> bool {
        [DA_CAPO, DAL_SEGNO, TO_SEGNO].iter().any(|phrases| self.mentions(phrases))
    }

    pub(super) fn jump(self) -> Option<JumpKind> {
        let orders = |phrases| {
            let before = &self.0[..self.find(phrases)?];
            let previous = before.iter().rfind(|word| !is_among(word, "the il dem le"));
            previous.is_none_or(|word| !is_among(word, REFERRING)).then_some(())
        };
        let is_to_segno = self.find(TO_SEGNO) == Some(0);
        match orders(DAL_SEGNO).is_some() || is_to_segno {
            true => Some(JumpKind::DalSegno),
            false => orders(DA_CAPO).map(|()| JumpKind::DaCapo),
        }
    }

    pub(super) fn until(self) -> Option<Until> {
        let segno = self.find(TO_SEGNO).filter(|_| self.jump() == Some(JumpKind::DaCapo));
        let ends = [
            (self.find(TO_FINE), Until::Fine),
            (self.find(TO_CODA), Until::Coda),
            (segno, Until::Segno),
        ];
        let named = ends.into_iter().filter_map(|(at, until)| Some((at?, until)));
        named.min_by_key(|end| end.0).map(|end| end.1)
    }

    pub(super) fn take_repeats(self) -> bool {
        self.mentions(WITH_REPEATS)
    }

    pub(super) fn are_to_coda(self) -> bool {
        // `cresc. sino alla coda` leads nowhere.
        self.jump().is_none() && self.mentions(TO_CODA) && !self.mentions("sino,sin,fino,cresc,dim")
    }

    pub(super) fn are_fine(self) -> bool {
        let is_outer = [self.0.first(), self.0.last()].into_iter().flatten().any(|w| w == "fine");
        self.are_only("fin ende end конец") || is_outer && !self.mentions(TO_FINE)
    }

    pub(super) fn are_segno(self) -> bool {
        self.are_only("segno")
    }

    pub(super) fn are_coda(self) -> bool {
        self.are_only("coda кода")
    }

    /// The heading of a movement that may have a trio.
    pub(super) fn are_minuet(self) -> bool {
        self.0.first().is_some_and(|word| word == "scherzo" || is_among(word, DANCES))
    }

    pub(super) fn are_trio(self) -> bool {
        match self.0 {
            [dance, number, ..] if is_among(dance, DANCES) => number == "ii",
            [first, ..] => is_among(first, "trio alternativo трио"),
            [] => false,
        }
    }
}
