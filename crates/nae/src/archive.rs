//! The file that models are kept in: safetensors, with one JSON document as its metadata.

use std::collections::{BTreeMap, HashMap};

use nalgebra::DMatrix;
use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::Error;

const VERSION: u64 = 1;
/// All metadata is under this one key, since safetensors writes several in any order.
const METADATA_KEY: &str = "unbraid";
const MAX_HEADER_BYTES: u64 = 1 << 20;
/// Matrices in one tensor.
const MAX_STACK: usize = 4096;
/// Matrices in the whole file, each of which costs an allocation however small it is.
const MAX_MATRICES: usize = 1 << 16;

/// Named tensors and named sections of settings, stored as one versioned safetensors file.
///
/// A [`Model`](crate::Model) stores itself in one; its owner can add what else is needed to use
/// it, such as how the spectrogram was made. A stack of `n` matrices of rows × columns is an
/// `f32` tensor of shape `[n, columns, rows]`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Archive {
    sections: Map<String, Value>,
    tensors: BTreeMap<String, Vec<DMatrix<f32>>>,
}

impl Archive {
    /// Sets the section `name`.
    ///
    /// # Errors
    /// If `value` has no JSON form.
    pub fn set_section(&mut self, name: &str, value: &impl Serialize) -> Result<(), Error> {
        self.sections.insert(name.to_owned(), serde_json::to_value(value).map_err(malformed)?);
        Ok(())
    }

    /// The section `name`.
    ///
    /// # Errors
    /// If it is missing or is not a `T`.
    pub fn section<T: DeserializeOwned>(&self, name: &str) -> Result<T, Error> {
        let value = self
            .sections
            .get(name)
            .ok_or_else(|| malformed(format!("it has no `{name}` section")))?;
        T::deserialize(value)
            .map_err(|error| malformed(format!("in its `{name}` section, {error}")))
    }

    /// Whether there is a section `name`.
    pub fn has_section(&self, name: &str) -> bool {
        self.sections.contains_key(name)
    }

    /// Sets the tensor `name` to a stack of matrices of one shape.
    pub fn set_tensor(&mut self, name: &str, stack: Vec<DMatrix<f32>>) {
        self.tensors.insert(name.to_owned(), stack);
    }

    /// The tensor `name`, which must be a stack of `count` matrices of `shape`.
    ///
    /// # Errors
    /// If it is missing or has another shape.
    pub fn tensor(
        &self,
        name: &str,
        count: usize,
        shape: (usize, usize),
    ) -> Result<&[DMatrix<f32>], Error> {
        match self.tensors.get(name) {
            Some(stack) if stack.len() == count && stack.iter().all(|m| m.shape() == shape) => {
                Ok(stack)
            }
            _ => Err(malformed(format!(
                "it has no tensor `{name}` of shape [{count}, {}, {}]",
                shape.1, shape.0
            ))),
        }
    }

    /// The file's contents; equal archives give equal bytes.
    ///
    /// # Errors
    /// If the matrices of a stack differ in size, or the sections exceed 1 MB.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        let bytes_of = |stack: &Vec<DMatrix<f32>>| -> Vec<u8> {
            stack.iter().flat_map(DMatrix::as_slice).flat_map(|x| x.to_le_bytes()).collect()
        };
        let data: Vec<Vec<u8>> = self.tensors.values().map(bytes_of).collect();
        let mut views = Vec::new();
        for ((name, stack), data) in self.tensors.iter().zip(&data) {
            let (rows, columns) = stack.first().map_or((0, 0), DMatrix::shape);
            views.push((
                name,
                TensorView::new(Dtype::F32, vec![stack.len(), columns, rows], data)
                    .map_err(malformed)?,
            ));
        }
        let mut document = self.sections.clone();
        document.insert("version".to_owned(), VERSION.into());
        let metadata =
            HashMap::from([(METADATA_KEY.to_owned(), Value::Object(document).to_string())]);
        let bytes = safetensors::serialize(views, Some(metadata)).map_err(malformed)?;
        check_header_size(&bytes)?;
        Ok(bytes)
    }

    /// Reads a file's contents, allocating in proportion to their real length only.
    ///
    /// # Errors
    /// [`Error::NewerVersion`], or [`Error::Malformed`] for anything else that is not an archive
    /// of finite numbers.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        check_header_size(bytes)?;
        let not_safetensors =
            |error| malformed(format!("it is not a whole safetensors file ({error})"));
        let (_, header) = SafeTensors::read_metadata(bytes).map_err(not_safetensors)?;
        let document = header.metadata().as_ref().and_then(|metadata| metadata.get(METADATA_KEY));
        let document =
            document.ok_or_else(|| malformed("another program wrote this safetensors file"))?;
        let mut sections: Map<String, Value> = serde_json::from_str(document).map_err(malformed)?;
        match sections.remove("version").and_then(|version| version.as_u64()) {
            Some(VERSION) => {}
            Some(found) if found > VERSION => {
                return Err(Error::NewerVersion { found, known: VERSION });
            }
            _ => return Err(malformed("it states no format version")),
        }
        let file = SafeTensors::deserialize(bytes).map_err(not_safetensors)?;
        let counts = file.iter().filter_map(|(_, view)| view.shape().first().copied());
        if counts.fold(0, usize::saturating_add) > MAX_MATRICES {
            return Err(malformed(format!("it holds more than {MAX_MATRICES} matrices")));
        }
        let tensors =
            file.iter().map(|(name, view)| Ok((name.to_owned(), read_stack(name, &view)?)));
        Ok(Self { sections, tensors: tensors.collect::<Result<_, Error>>()? })
    }
}

fn check_header_size(bytes: &[u8]) -> Result<(), Error> {
    match bytes.first_chunk().map(|size| u64::from_le_bytes(*size)) {
        Some(size) if size <= MAX_HEADER_BYTES => Ok(()),
        _ => Err(malformed(format!(
            "it does not begin with a safetensors header of at most {MAX_HEADER_BYTES} bytes"
        ))),
    }
}

fn read_stack(name: &str, view: &TensorView) -> Result<Vec<DMatrix<f32>>, Error> {
    let (Dtype::F32, &[1..=MAX_STACK, columns @ (1..), rows @ (1..)]) =
        (view.dtype(), view.shape())
    else {
        return Err(malformed(format!(
            "tensor `{name}` is not a stack of 1 to {MAX_STACK} f32 matrices"
        )));
    };
    let read = |numbers: &[[u8; 4]]| {
        let values: Vec<f32> = numbers.iter().map(|&number| f32::from_le_bytes(number)).collect();
        if values.iter().all(|value| value.is_finite()) {
            Ok(DMatrix::from_vec(rows, columns, values))
        } else {
            Err(malformed(format!("tensor `{name}` holds numbers that are not finite")))
        }
    };
    view.data().as_chunks().0.chunks_exact(rows * columns).map(read).collect()
}

pub(crate) fn malformed(cause: impl ToString) -> Error {
    Error::Malformed(cause.to_string())
}
