//! Note lists, which [`Score::read`] reads back, and lists of beats.

use crate::spreadsheet::csv_cell;
use crate::{Beat, BeatGrid, Error, Note, Score};

const HEADER: &str = "start,end,pitch,velocity,part";

impl BeatGrid {
    /// The beats as `time,beat,beats_per_bar`, with `time` in seconds and `beat` counted from 1.
    pub fn to_csv(&self) -> String {
        let row =
            |Beat { time, number, metre }: &Beat| format!("{time:.4},{number},{}\n", metre.beats());
        std::iter::once("time,beat,beats_per_bar\n".into())
            .chain(self.beats().iter().map(row))
            .collect()
    }
}

impl Score {
    /// The notes as `start,end,pitch,velocity,part`, in seconds, with `end` the key's release.
    pub fn to_csv(&self) -> String {
        let rows = self.notes.iter().map(|note| self.row(note) + "\n");
        std::iter::once(format!("{HEADER}\n")).chain(rows).collect()
    }

    /// As [`Score::to_csv`], with a last column `score_start`: one time for each note, in order.
    ///
    /// # Errors
    /// If there are not as many times as notes.
    pub fn to_csv_with_score_starts(&self, score_starts: &[f64]) -> Result<String, Error> {
        if score_starts.len() != self.notes.len() {
            let times = score_starts.len();
            let notes = self.notes.len();
            return Err(Error::Invalid(format!("{times} score times for {notes} notes")));
        }
        let row = |(note, start): (&Note, &f64)| format!("{},{start:.4}\n", self.row(note));
        let rows = self.notes.iter().zip(score_starts).map(row);
        Ok(std::iter::once(format!("{HEADER},score_start\n")).chain(rows).collect())
    }

    fn row(&self, note: &Note) -> String {
        let Note { start, end, pitch, velocity, .. } = note;
        format!("{start:.4},{end:.4},{pitch},{velocity},{}", csv_cell(&self.parts[note.part].name))
    }
}
