//! Prints the seconds of `Separation::of` on a recording and a score, for `compare.py`.
//!
//! After a line on standard input, it does one call and answers with one line.

use std::time::Instant;

use unbraid::audio::Recording;
use unbraid::pipeline::Separation;
use unbraid::score::Score;
use unbraid::{SeparateSettings, Silent};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let paths: Vec<_> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let [recording, score] = &paths[..] else {
        println!("Run crates/python/benches/compare.py, which starts this.");
        return Ok(());
    };
    for _ in std::io::stdin().lines() {
        let start = Instant::now();
        let recording = Recording::open(recording)?;
        Separation::of(&recording, &Score::read(score)?, &SeparateSettings::default(), &Silent)?;
        println!("{}", start.elapsed().as_secs_f64());
    }
    Ok(())
}
