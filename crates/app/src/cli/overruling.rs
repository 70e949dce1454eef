//! The flags of `separate` that overrule what is heard in the recording.

use toml::{Table, Value};

use super::overrides::{flag, switch};

/// Free components that `--rest` adds.
const REST_COMPONENTS: i64 = 8;

#[derive(clap::Args)]
#[command(next_help_heading = "Overruling what is heard")]
pub(super) struct Overruling {
    /// This part is sung, bowed or blown; may be repeated
    #[arg(long, value_name = "PART")]
    sustained: Vec<String>,
    /// This part is struck or plucked; may be repeated
    #[arg(long, value_name = "PART")]
    decaying: Vec<String>,
    /// This part sounds N semitones above its notes, such as tenor=-12 or horn=0; may be repeated
    #[arg(long = "shift", value_name = "PART=N", value_parser = parse_shift)]
    shifts: Vec<(String, i32)>,
    /// Add a stem `rest` even if nothing is heard beyond the score
    #[arg(long, conflicts_with = "no_rest")]
    rest: bool,
    /// Add no stem `rest`, and share whatever the score lacks among its parts
    #[arg(long)]
    no_rest: bool,
    /// Believe the score: correct no part, and add no notes
    #[arg(long)]
    as_written: bool,
}

impl Overruling {
    pub(super) fn flags(&self) -> [(&'static str, Option<Value>); 6] {
        let shifts = self.shifts.iter().map(|(part, shift)| (part.clone(), Value::from(*shift)));
        [
            ("sustained", flag(Some(self.sustained.clone()))),
            ("listen.decaying", flag(Some(self.decaying.clone()))),
            ("listen.shifts", flag(Some(shifts.collect::<Table>()))),
            ("model.rest_components", switch(self.rest, REST_COMPONENTS)),
            ("listen.complete", switch(self.no_rest || self.as_written, false)),
            ("listen.correct", switch(self.as_written, false)),
        ]
    }
}

fn parse_shift(text: &str) -> Result<(String, i32), &'static str> {
    let (part, shift) = text.rsplit_once('=').ok_or("write the part's name, `=` and a number")?;
    let shift = shift.trim().parse().map_err(|_| "what follows `=` is not a whole number")?;
    Ok((part.to_owned(), shift))
}
