//! Settings come from Python as TOML, and go back as dictionaries.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use toml::{Table, Value};
use unbraid::pipeline::SettingsError;
use unbraid::pipeline::settings::parse_table;
use unbraid::pipeline::{BlindSettings, DrumSettings, FactorizeSettings, TrainedModel};
use unbraid::{SeparateSettings, Settings};

use crate::errors::Result;

/// Becomes nested dictionaries.
pub(crate) struct Dictionary(Table);

impl Dictionary {
    pub(crate) fn of(settings: &impl Settings) -> Result<Self> {
        Ok(Self(settings.to_table()?))
    }
}

impl<'py> IntoPyObject<'py> for Dictionary {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        to_python(py, &Value::Table(self.0))
    }
}

fn to_python<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::String(text) => text.into_bound_py_any(py),
        Value::Integer(number) => number.into_bound_py_any(py),
        Value::Float(number) => number.into_bound_py_any(py),
        Value::Boolean(flag) => flag.into_bound_py_any(py),
        Value::Datetime(time) => time.to_string().into_bound_py_any(py),
        Value::Array(items) => {
            let items = items.iter().map(|item| to_python(py, item));
            items.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
        Value::Table(table) => {
            let dictionary = PyDict::new(py);
            for (key, value) in table {
                dictionary.set_item(key, to_python(py, value)?)?;
            }
            Ok(dictionary.into_any())
        }
    }
}

/// The settings in `text`, laid over those that any `model` was built for.
pub(crate) fn with_model(text: &str, model: Option<&TrainedModel>) -> Result<SeparateSettings> {
    Ok(match model {
        Some(model) => model.settings_with(&parse_table(text)?)?,
        None => SeparateSettings::parse_toml(text)?,
    })
}

#[pyfunction]
pub(crate) fn resolve_settings(py: Python, job: String, text: String) -> PyResult<Dictionary> {
    crate::worker::run(py, None, move |_| match job.as_str() {
        "separate" => Dictionary::of(&SeparateSettings::parse_toml(&text)?),
        "drums" => Dictionary::of(&DrumSettings::parse_toml(&text)?),
        "blind" => Dictionary::of(&BlindSettings::parse_toml(&text)?),
        "factorize" => Dictionary::of(&FactorizeSettings::parse_toml(&text)?),
        _ => Err(SettingsError::UnknownValue {
            key: "job".into(),
            value: job,
            suggestion: None,
            valid: ["separate", "drums", "blind", "factorize"].map(String::from).into(),
        }
        .into()),
    })
}
