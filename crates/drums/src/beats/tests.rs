//! Drums alone, from hits with uneven timing. The command's tests add a band.

use unbraid_score::{BeatGrid, Metre};

use super::*;

/// Keys, with the places in the bar at which they are struck, in beats.
type Groove = &'static [(u8, &'static [f64])];

const EIGHTHS: &[f64] = &[0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5];
const ROCK: Groove = &[(36, &[0.0, 2.0, 2.5]), (38, &[1.0, 3.0]), (42, EIGHTHS)];
const FUNK: Groove = &[(36, &[0.0, 0.75, 1.5, 2.25, 2.75]), (38, &[1.0, 3.0, 3.75]), (42, EIGHTHS)];
const SHUFFLE: Groove = &[
    (36, &[0.0, 1.667, 2.0]),
    (38, &[1.0, 3.0]),
    (51, &[0.0, 0.667, 1.0, 1.667, 2.0, 2.667, 3.0, 3.667]),
];
const WALTZ: Groove = &[(36, &[0.0]), (38, &[1.0, 2.0]), (42, &[0.0, 1.0, 2.0])];
const JAZZ_WALTZ: Groove = &[(36, &[0.0]), (44, &[1.0]), (51, &[0.0, 1.0, 1.667, 2.0])];
const FIVE: Groove = &[(36, &[0.0, 3.0]), (38, &[1.5, 4.0]), (42, &[0.0, 1.0, 2.0, 3.0, 4.0])];

#[derive(Default)]
struct Take {
    hits: Vec<Note>,
    beats: Vec<Beat>,
    now: f64,
}

impl Take {
    /// Plays the `beats` of `groove`, counted from 0, with a crash every fourth bar. The tempo
    /// moves from one of `tempos` to the other, and wavers by 3%.
    fn play(mut self, groove: Groove, metre: &str, beats: [u32; 2], tempos: [f64; 2]) -> Self {
        let metre: Metre = metre.parse().unwrap();
        let bar = u32::from(metre.beats());
        for beat in beats[0]..beats[1] {
            let tempo = tempos[0] + (tempos[1] - tempos[0]) * f64::from(beat) / f64::from(beats[1]);
            let period = 60.0 / tempo * (1.0 + 0.03 * (self.now / 3.0).sin());
            self.beats.push(Beat::new(self.now, (beat % bar) as u8 + 1, metre));
            let crash: Groove = if beat.is_multiple_of(4 * bar) { &[(49, &[0.0])] } else { &[] };
            for &(key, places) in groove.iter().chain(crash) {
                for place in places.iter().filter(|&&place| place as u32 == beat % bar) {
                    let chance = (self.hits.len() as f64).powi(2).sin();
                    let time = (self.now + place.fract() * period + 0.012 * chance).max(0.0);
                    self.hits.push(Note::new(time, time, key, (100.0 + 10.0 * chance) as u8, 0));
                }
            }
            self.now += period;
        }
        self
    }

    fn pause(self, seconds: f64) -> Self {
        Self { now: self.now + seconds, ..self }
    }

    fn follow(&self, hints: Hints) -> BeatGrid {
        BeatGrid::new(beats(&self.hits, &Band::default(), hints)).unwrap()
    }

    /// The beats that are not found within 30 ms, or are counted wrongly.
    fn misses(&self, hints: Hints) -> Vec<Beat> {
        let grid = self.follow(hints);
        let is_missed = |beat: &&Beat| {
            let next = grid.beats().partition_point(|found| found.time < beat.time - 0.03);
            grid.beats().get(next).is_none_or(|found| {
                found.time > beat.time + 0.03
                    || (found.number, found.metre) != (beat.number, beat.metre)
            })
        };
        self.beats.iter().filter(is_missed).copied().collect()
    }
}

fn take() -> Take {
    Take::default().pause(0.3)
}

#[test]
fn grooves_are_followed_from_any_beat_of_the_bar() {
    let grooves = [
        (ROCK, "4/4", [72.0, 100.0, 135.0, 165.0]),
        (FUNK, "4/4", [80.0, 95.0, 110.0, 125.0]),
        (SHUFFLE, "4/4", [80.0, 100.0, 125.0, 150.0]),
        (WALTZ, "3/4", [84.0, 110.0, 140.0, 170.0]),
        (JAZZ_WALTZ, "3/4", [100.0, 120.0, 140.0, 170.0]),
    ];
    let mut wrong = Vec::new();
    for (index, (groove, metre, tempos)) in grooves.into_iter().enumerate() {
        for (first, tempo) in (0..).zip(tempos) {
            let take = take().play(groove, metre, [first, 49], [tempo; 2]);
            let grid = take.follow(Hints::default());
            if grid.beats().len() != take.beats.len() || !take.misses(Hints::default()).is_empty() {
                wrong.push(format!("groove {index} at {tempo}: {:.0}", grid.tempo()));
            }
        }
    }
    assert_eq!(wrong, [""; 0]);
}

#[test]
fn a_tempo_that_rises_by_half_is_followed() {
    assert_eq!(take().play(ROCK, "4/4", [0, 97], [90.0, 135.0]).misses(Hints::default()), []);
}

#[test]
fn the_count_goes_on_through_a_break_and_starts_again_after_a_pause() {
    for pause in [1.3, 2.0, 2.4, 3.3, 9.1] {
        let take = take().play(ROCK, "4/4", [0, 33], [120.0; 2]).pause(pause);
        let take = take.play(ROCK, "4/4", [0, 33], [120.0; 2]);
        assert_eq!(take.misses(Hints::default()), [], "{pause} s");
    }
}

#[test]
fn changes_of_tempo_and_metre_and_a_short_bar_are_found() {
    let first = || take().play(ROCK, "4/4", [0, 64], [100.0; 2]);
    let faster = first().play(ROCK, "4/4", [0, 65], [128.0; 2]).misses(Hints::default());
    assert!(faster.len() <= 4, "{faster:?}");
    let waltz = first().play(WALTZ, "3/4", [0, 49], [100.0; 2]).misses(Hints::default());
    assert!(waltz.len() <= 4, "{waltz:?}");
    let short =
        first().play(ROCK, "4/4", [0, 2], [100.0; 2]).play(ROCK, "4/4", [0, 65], [100.0; 2]);
    let short = short.misses(Hints::default());
    assert!(short.len() <= 8, "{short:?}");
}

#[test]
fn an_hour_of_songs_is_followed_song_by_song() {
    let songs = [(ROCK, "4/4", 132.0), (WALTZ, "3/4", 105.0), (FUNK, "4/4", 92.0)];
    let mut take = take();
    for &(groove, metre, tempo) in songs.iter().cycle().take(18) {
        take = take.play(groove, metre, [0, 361], [tempo; 2]).pause(4.7);
    }
    assert!(take.now > 3600.0);
    assert_eq!(take.misses(Hints::default()), []);
}

#[test]
fn hints_overrule_the_guess() {
    let five = take().play(FIVE, "5/4", [3, 51], [150.0; 2]);
    assert_eq!(five.misses(Hints { metre: "5/4".parse().ok(), ..Hints::default() }), []);

    let rock = take().play(ROCK, "4/4", [0, 49], [110.0; 2]);
    for (near, tempo) in [(50.0, 55.0), (230.0, 220.0)] {
        let found = rock.follow(Hints { tempo_near: Some(near), ..Hints::default() }).tempo();
        assert!((found / tempo - 1.0).abs() < 0.04, "{found}");
    }
    let time = |beat: usize| rock.beats[beat].time;
    for (beat, phase) in [(1, 0.0), (6, 0.0), (2, 0.5)] {
        let at = |beat: usize| time(beat) + phase * (time(beat + 1) - time(beat));
        let grid = rock.follow(Hints { downbeat: Some(at(beat) + 0.04), ..Hints::default() });
        let bars: Vec<_> = grid.beats().iter().filter(|beat| beat.number == 1).collect();
        for (bar, beat) in bars.iter().zip((beat % 4..48).step_by(4)) {
            assert!((bar.time - at(beat)).abs() < 0.03, "{bar:?}");
        }
        assert!(bars.len() >= 12);
    }
}

#[test]
fn hits_at_random_give_a_valid_grid_or_none() {
    for seed in 1..60u32 {
        let chance = |index: u32| 0.5 + 0.5 * f64::from(seed * 1000 + index).powi(2).sin();
        let mut time = 0.0;
        let hit = |index: u32| {
            time += chance(index).powi(seed as i32 % 7 + 1) * f64::from(seed % 5);
            Note::new(time, time, 35 + (index * seed % 17) as u8, 1 + (index * 37 % 127) as u8, 0)
        };
        let hits: Vec<Note> = (0..seed).map(hit).collect();
        let hints = Hints {
            metre: ["", "1/4", "7/4", "6/8"][seed as usize % 4].parse().ok(),
            tempo_near: [None, Some(30.0), Some(300.0)][seed as usize % 3],
            downbeat: (seed % 8 < 4).then(|| 1.2 * time * chance(99)),
        };
        let beats = beats(&hits, &Band::default(), hints);
        assert!(beats.len() < 2 || BeatGrid::new(beats.clone()).is_ok(), "{seed}: {beats:?}");
    }
}
