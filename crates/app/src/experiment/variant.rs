//! Methods with their sweeps written out: one variant for each row of the results.

use toml::{Table, Value};

use super::config::{Config, MethodConfig};
use super::pipeline::Pipeline;
use super::repeats::refuse_repeats;
use super::task::{Given, Task};
use unbraid_pipeline::settings::{merge, migrate_version_1};

/// Variants times seeds.
const MAX_RUNS_PER_TRACK: usize = 5_000;
/// Keys that one method sweeps.
const MAX_SWEPT_KEYS: usize = 32;
/// Each run holds a copy of its settings; this bounds the text of them all.
const MAX_SETTINGS_BYTES: usize = 16 << 20;
/// Dots in a swept key; no setting lies deeper.
const MAX_DEPTH: usize = 8;

#[derive(Debug)]
pub(super) struct Variant {
    /// The method's name, followed by the swept values.
    pub(super) name: String,
    pub(super) method: String,
    pub(super) given: Vec<Given>,
    /// Dotted keys and the values that they have here.
    pub(super) swept: Vec<(String, Value)>,
    /// The resolved settings for each seed.
    pub(super) pipelines: Vec<Pipeline>,
}

/// A dotted key and the values that it takes in turn.
type Dimension = (String, Vec<Value>);

pub(super) fn expand(config: &Config) -> Result<Vec<Variant>, String> {
    let mut sweeps = Vec::new();
    let mut runs = 0usize;
    let mut bytes = 0usize;
    let shared_bytes = config.settings.to_string().len();
    for method in &config.methods {
        let mut dimensions = Vec::new();
        flatten(&config.sweep, "", &mut dimensions)?;
        flatten(&method.sweep, "", &mut dimensions)?;
        let size = dimensions
            .iter()
            .fold(config.seeds.len(), |size, (_, values)| size.saturating_mul(values.len()));
        runs = runs.saturating_add(size);
        if runs > MAX_RUNS_PER_TRACK {
            return Err(format!(
                "methods, sweeps and seeds come to more than the limit of {MAX_RUNS_PER_TRACK} runs a track; \
                 sweep fewer values, or split the study"
            ));
        }
        let longest = |(key, values): &Dimension| {
            key.len() + values.iter().map(|value| plain(value).len()).max().unwrap_or(0)
        };
        let own_bytes = method.name.len()
            + method.settings.to_string().len()
            + dimensions.iter().map(longest).sum::<usize>();
        bytes = bytes.saturating_add(size.saturating_mul(shared_bytes + own_bytes));
        if bytes > MAX_SETTINGS_BYTES {
            return Err(format!(
                "the settings of all runs are over the limit of {} MB; shorten or split the study",
                MAX_SETTINGS_BYTES >> 20
            ));
        }
        sweeps.push(dimensions);
    }
    let mut variants = Vec::new();
    for (method, dimensions) in config.methods.iter().zip(&sweeps) {
        for swept in combinations(dimensions) {
            let in_method = |problem| format!("method `{}`: {problem}", method.name);
            variants.push(Variant::resolve(config, method, swept).map_err(in_method)?);
        }
    }
    refuse_repeats("sweep", variants.iter().map(|variant| variant.name.clone()))?;
    Ok(variants)
}

impl Variant {
    pub(super) fn is_joint(&self) -> bool {
        self.given.contains(&Given::AllTracks)
    }

    /// Whether `name` is its own or its method's.
    pub(super) fn is_called(&self, name: &str) -> bool {
        self.name == name || self.method == name
    }

    fn resolve(
        config: &Config,
        method: &MethodConfig,
        swept: Vec<(String, Value)>,
    ) -> Result<Self, String> {
        if let Some(given) = method.given.iter().find(|given| !given.suits(config.task)) {
            let given = serde_json::json!(given);
            let task = serde_json::json!(config.task);
            return Err(format!("the task {task} cannot be given {given}; remove it from `given`"));
        }
        let mut chosen = config.settings.clone();
        merge(&mut chosen, &method.settings);
        for (key, value) in &swept {
            merge(&mut chosen, &nested(key, value));
        }
        if config.version == 1 {
            migrate_version_1(&mut chosen, config.task == Task::Separate);
        }
        if chosen.contains_key("seed") {
            return Err(
                "`seed` is not set here; list the study's `seeds` at the top of the file".into()
            );
        }
        let for_seed = |&seed: &u32| {
            chosen.insert("seed".into(), seed.into());
            Pipeline::resolve(config.task, &chosen).map_err(|error| error.to_string())
        };
        let pipelines = config.seeds.iter().map(for_seed).collect::<Result<_, _>>()?;
        let name = describe(&method.name, &swept);
        Ok(Self {
            name,
            method: method.name.clone(),
            given: method.given.clone(),
            swept,
            pipelines,
        })
    }
}

/// The tables that `dotted_key = value` stands for.
fn nested(dotted_key: &str, value: &Value) -> Table {
    let (key, value) = match dotted_key.split_once('.') {
        Some((head, rest)) => (head, nested(rest, value).into()),
        None => (dotted_key, value.clone()),
    };
    Table::from_iter([(key.to_owned(), value)])
}

/// Such as `adaptive, weight 100`. A key is cut to its last word unless another ends alike.
pub(super) fn describe(method: &str, swept: &[(String, Value)]) -> String {
    let mut name = method.to_owned();
    for (key, value) in swept {
        let namesakes =
            swept.iter().filter(|(other, _)| last_word(other) == last_word(key)).count();
        name +=
            &format!(", {} {}", if namesakes == 1 { last_word(key) } else { key }, plain(value));
    }
    name
}

fn last_word(key: &str) -> &str {
    key.rsplit('.').next().unwrap_or(key)
}

/// `value` as it is written, but a string without its quotes.
pub(super) fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// Adds the lists in `sweep` to `dimensions`, replacing any of the same key.
fn flatten(sweep: &Table, prefix: &str, dimensions: &mut Vec<Dimension>) -> Result<(), String> {
    for (key, value) in sweep {
        let key = format!("{prefix}{key}");
        if dimensions.len() == MAX_SWEPT_KEYS {
            return Err(format!(
                "a method sweeps more than the limit of {MAX_SWEPT_KEYS} keys; move some to `settings`"
            ));
        }
        match value {
            Value::Table(inner) => flatten(inner, &format!("{key}."), dimensions)?,
            Value::Array(values) if !values.is_empty() && key.matches('.').count() <= MAX_DEPTH => {
                dimensions.retain(|(known, _)| *known != key);
                dimensions.push((key, values.clone()));
            }
            _ => {
                return Err(format!(
                    "`sweep.{key}` must be a setting with a list of values, such as [10, 100]"
                ));
            }
        }
    }
    Ok(())
}

/// The last dimension varies fastest.
fn combinations(dimensions: &[Dimension]) -> impl Iterator<Item = Vec<(String, Value)>> {
    let count: usize = dimensions.iter().map(|(_, values)| values.len()).product();
    (0..count).map(move |index| {
        let mut stride = count;
        let pick = |(key, values): &Dimension| {
            stride /= values.len();
            (key.clone(), values[index / stride % values.len()].clone())
        };
        dimensions.iter().map(pick).collect()
    })
}
