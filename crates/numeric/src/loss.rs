//! The β-divergences.

use std::fmt;
use std::str::FromStr;

use nalgebra::DMatrix;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::divergence::{Divergence, GradientTerms};
use crate::simd::{BLOCK, EMPTY_PATCH, Isa, TILE};
use crate::worker_pool::parallel_map;

/// Entries summed by one task; fixed, so that the sum does not depend on the thread count.
const CHUNK: usize = 512 * BLOCK;

/// How far a model `y` is from the data `v`, summed over all entries.
///
/// Written `"euclidean"`, `"kl"`, `"is"`, or as the number β.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Loss {
    /// `(v − y)²`: the squared Frobenius norm, without a factor ½.
    Euclidean,
    /// `v·ln(v/y) − v + y`: the generalised Kullback-Leibler divergence.
    #[default]
    KullbackLeibler,
    /// `v/y − ln(v/y) − 1`: the Itakura-Saito divergence.
    ItakuraSaito,
    /// `(v^β + (β − 1)·y^β − β·v·y^(β−1)) / (β·(β − 1))`. With β = 0, 1 and 2 it is exactly the
    /// loss named above.
    Beta(f32),
}

impl Loss {
    /// The β of this divergence: 2, 1 and 0 for the named ones.
    pub fn beta(self) -> f32 {
        match self {
            Self::Euclidean => 2.0,
            Self::KullbackLeibler => 1.0,
            Self::ItakuraSaito => 0.0,
            Self::Beta(beta) => beta,
        }
    }

    /// The power of a multiplicative update's ratio that minimises an upper bound of this loss
    /// (Févotte and Idier, *Algorithms for Nonnegative Matrix Factorization with the β-Divergence*).
    pub fn damping(self) -> f32 {
        match self.beta() {
            beta @ ..1.0 => 1.0 / (2.0 - beta),
            1.0..=2.0 => 1.0,
            beta => 1.0 / (beta - 1.0),
        }
    }

    /// The divergence with this β, under its name if it has one.
    pub fn from_beta(beta: f32) -> Self {
        [Self::Euclidean, Self::KullbackLeibler, Self::ItakuraSaito]
            .into_iter()
            .find(|named| named.beta() == beta)
            .unwrap_or(Self::Beta(beta))
    }

    /// The divergence `D(v ‖ model)`. So that zeros give a finite result, KL takes a
    /// model of zero as 1.2·10⁻⁷, and every β but 1 and 2 adds 10⁻¹² to data and model.
    ///
    /// # Panics
    /// If the shapes differ.
    pub fn between(self, v: &DMatrix<f32>, model: &DMatrix<f32>) -> f64 {
        assert_eq!(v.shape(), model.shape(), "data and model differ in shape");
        let chunks = v.as_slice().chunks(CHUNK).zip(model.as_slice().chunks(CHUNK));
        parallel_map(chunks, |(data, model)| sum_of_chunk(self.into(), data, model)).iter().sum()
    }
}

fn sum_of_chunk(divergence: Divergence, data: &[f32], model: &[f32]) -> f64 {
    /// Patches that are summed in single precision.
    const RUN: usize = 2;
    const PATCH: usize = TILE * BLOCK;
    let [mut v, mut y, mut positive] = [[EMPTY_PATCH; RUN]; 3];
    let mut total = 0.0;
    for (data, model) in data.chunks(RUN * PATCH).zip(model.chunks(RUN * PATCH)) {
        for (patches, values) in [(&mut v, data), (&mut y, model)] {
            for (index, block) in patches.as_flattened_mut().iter_mut().enumerate() {
                block.load(values.get(index * BLOCK..).unwrap_or_default());
            }
        }
        total += f64::from(Isa::current().run(GradientTerms {
            divergence,
            measure: true,
            data: &v,
            stride: 1,
            model: &mut y,
            positive: &mut positive,
        }));
    }
    total
}

/// Text that names no loss.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("unknown loss `{0}`; use euclidean, kl, is, or a number for the beta-divergence")]
pub struct ParseLossError(String);

impl FromStr for Loss {
    type Err = ParseLossError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.to_ascii_lowercase().as_str() {
            "euclidean" => Ok(Self::Euclidean),
            "kl" => Ok(Self::KullbackLeibler),
            "is" => Ok(Self::ItakuraSaito),
            number => match number.parse::<f32>() {
                Ok(beta) if beta.is_finite() => Ok(Self::from_beta(beta)),
                _ => Err(ParseLossError(text.to_owned())),
            },
        }
    }
}

impl From<Loss> for Divergence {
    fn from(loss: Loss) -> Self {
        match Loss::from_beta(loss.beta()) {
            Loss::Euclidean => Self::Euclidean,
            Loss::KullbackLeibler => Self::KullbackLeibler,
            Loss::ItakuraSaito => Self::ItakuraSaito,
            Loss::Beta(0.5) => Self::SquareRoot,
            Loss::Beta(beta) => Self::Beta(beta),
        }
    }
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Euclidean => f.pad("euclidean"),
            Self::KullbackLeibler => f.pad("kl"),
            Self::ItakuraSaito => f.pad("is"),
            Self::Beta(beta) => beta.fmt(f),
        }
    }
}

impl Serialize for Loss {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Beta(beta) => serializer.serialize_f32(*beta),
            named => serializer.collect_str(named),
        }
    }
}

impl<'de> Deserialize<'de> for Loss {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "expected \"euclidean\", \"kl\", \"is\" or a number")]
        enum Written {
            Beta(f32),
            Name(String),
        }
        let text = match Written::deserialize(deserializer)? {
            Written::Beta(beta) => beta.to_string(),
            Written::Name(name) => name,
        };
        text.parse().map_err(serde::de::Error::custom)
    }
}
