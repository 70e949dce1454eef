//! Each claim with its figure and its verdict.

use std::path::Path;

use unbraid_report::Table;

use super::stored::Stored;
use super::values::Values;
use crate::experiment::claim::{Claim, Verdict};
use crate::experiment::formats::RESULTS;
use crate::experiment::study::Experiment;
use crate::files::folder::read_limited;
use crate::{Error, Result};

const MAX_RESULTS_BYTES: u64 = 1 << 30;
const HEADER: [&str; 6] = ["Source", "Claim", "Theirs", "Ours", "Holds on", "Verdict"];

impl Experiment {
    /// The claims as a Markdown table, judged on the results that a run left in `folder`.
    pub(crate) fn claims_as_markdown(&self, folder: &Path) -> Result<String> {
        if self.config.claims.is_empty() {
            return Err(Error::input(&self.path, "states no claims; add `[[claims]]`"));
        }
        let path = folder.join(RESULTS);
        if !path.exists() {
            return Err(Error::input(folder, format!("has no {RESULTS}; run the study first")));
        }
        let Table { header, rows, .. } =
            self.claims_table(&read_limited(&path, MAX_RESULTS_BYTES)?, &path)?;
        let rule = vec!["---".to_owned(); header.len()];
        let line = |row: &Vec<String>| {
            let cells: Vec<_> = row.iter().map(|cell| markdown_cell(cell)).collect();
            format!("| {} |\n", cells.join(" | "))
        };
        Ok([header, rule].iter().chain(&rows).map(line).collect())
    }

    /// `results` are the contents of `path`.
    pub(in crate::experiment) fn claims_table(&self, results: &[u8], path: &Path) -> Result<Table> {
        let stored = Stored::parse(results).map_err(|problem| Error::input(path, problem))?;
        for variant in &self.variants {
            if !stored.has_run(variant, &serde_json::json!(variant.pipelines[0].settings()?)) {
                let problem = format!(
                    "lacks the method `{}` with the config's settings; run the study again",
                    variant.name
                );
                return Err(Error::input(path, problem));
            }
        }
        let judged = |claim| row(claim, &self.figures(claim, &stored));
        Ok(Table {
            title: "Claims".into(),
            note: "Ours is the mean over tracks, with its 95% confidence interval.".into(),
            header: HEADER.map(Into::into).into(),
            rows: self.config.claims.iter().map(judged).collect(),
            labels: 3,
            folded: false,
        })
    }

    /// The claim's figure on each track; for a ratio, its logarithm.
    fn figures<'a>(&self, claim: &Claim, stored: &'a Stored) -> Values<'a> {
        let named = |name: &String| {
            let variants = self.variants.iter().filter(|variant| variant.is_called(name));
            let mut candidates: Vec<_> =
                variants.map(|variant| stored.values(variant, claim)).collect();
            if candidates.len() == 1 {
                return candidates.remove(0);
            }
            let sign = if claim.metric.higher_is_better() { 1.0 } else { -1.0 };
            Values::cross_validated(&candidates, sign)
        };
        let average = |names: &[String]| {
            let mut sum = names.iter().map(named).reduce(|a, b| a.zip(&b, |a, b| a + b))?;
            sum.0.values_mut().for_each(|value| *value /= names.len() as f64);
            Some(sum)
        };
        let own = average(&claim.method).unwrap_or_default();
        match average(&claim.against) {
            Some(other) => own.zip(&other, |own, other| own - other),
            None => own,
        }
    }
}

fn row(claim: &Claim, figures: &Values) -> Vec<String> {
    let restore = |value: f64| if claim.is_ratio() { value.exp() } else { value };
    let show = |value: f64| {
        let text = if claim.is_ratio() {
            format!("{value:.*}", if (value - 1.0).abs() < 0.05 { 3 } else { 2 })
        } else {
            claim.metric.format(Some(value))
        };
        let is_gain = value > 0.0 && !claim.against.is_empty() && !claim.is_ratio();
        format!("{}{}", if is_gain { "+" } else { "" }, text.replace('-', "−"))
    };
    let unit = match (claim.is_ratio(), claim.metric.label().ends_with("(dB)")) {
        (true, _) => "×",
        (_, true) => " dB",
        _ => "",
    };
    let interval = (figures.mean().zip(figures.margin()))
        .map(|(mean, margin)| (restore(mean - margin), restore(mean + margin)));
    let mut ours =
        figures.mean().map_or("undefined".into(), |mean| format!("{}{unit}", show(restore(mean))));
    ours.extend(interval.map(|(low, high)| format!(" ({} to {})", show(low), show(high))));
    let holding = figures.0.values().filter(|&&value| claim.holds_for(restore(value))).count();
    let verdict = interval.map_or(Verdict::CannotTell, |interval| claim.verdict(interval));
    vec![
        claim.source.clone(),
        claim.text.clone(),
        claim.paper.clone(),
        ours,
        format!("{holding} of {}", figures.0.len()),
        verdict.label().into(),
    ]
}

/// `text` on one line, with Markdown's markup escaped.
fn markdown_cell(text: &str) -> String {
    let mut cell = String::new();
    for letter in text.chars() {
        if r"\|<[`*_&~".contains(letter) {
            cell.push('\\');
        }
        cell.push(if letter.is_control() { ' ' } else { letter });
    }
    cell
}
