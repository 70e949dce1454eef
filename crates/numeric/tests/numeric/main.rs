//! `unbraid-numeric` through its public interface. The tiled kernels are tested beside their code,
//! where each instruction set can be chosen.

use nalgebra::DMatrix;
use serde::Deserialize;
use serde::de::IntoDeserializer;
use serde::de::value::Error;
use unbraid_numeric::{
    Factors, Gradient, Loss, PackedTemplates, ShapeError, SpectralNorm, adjoint_templates,
    inner_product, mul, mul_tr, singular_vectors, tr_mul,
};

/// Small whole numbers of both signs, whose products are exact in any order.
fn pattern(rows: usize, columns: usize, salt: usize) -> DMatrix<f32> {
    DMatrix::from_fn(rows, columns, |i, j| ((i * i * 3 + j * 5 + i * j + salt) % 7) as f32 - 2.0)
}

#[test]
fn dense_products_match_plain_sums() {
    for (rows, inner, columns) in
        [(1, 1, 1), (5, 3, 300), (70, 33, 65), (300, 9, 7), (129, 33, 128), (0, 2, 3), (2, 0, 3)]
    {
        let (a, b) = (pattern(rows, inner, 0), pattern(inner, columns, 1));
        let plain =
            DMatrix::from_fn(rows, columns, |i, j| (0..inner).map(|k| a[(i, k)] * b[(k, j)]).sum());
        assert_eq!(mul(&a, &b), plain);
        assert_eq!(tr_mul(&a.transpose(), &b), plain);
        assert_eq!(mul_tr(&a, &b.transpose()), plain);
    }
}

#[test]
fn the_adjoints_are_those_of_the_convolution() {
    for (bins, frames, rank, lags) in
        [(50, 70, 3, 4), (3, 2, 2, 5), (0, 5, 2, 1), (4, 0, 2, 2), (4, 5, 0, 2)]
    {
        let w: Vec<_> = (0..lags).map(|lag| pattern(bins, rank, lag)).collect();
        let (h, x) = (pattern(rank, frames, 1), pattern(bins, frames, 2));
        let packed = PackedTemplates::new(&w);
        let expected = inner_product(&packed.convolve_frames(&h, lags, 0..frames), &x);
        for mask in [None, Some(&h)] {
            assert_eq!(inner_product(&packed.adjoint_activations(&x, lags, mask), &h), expected);
        }
        let by_lag = adjoint_templates(&x, &h, lags);
        assert_eq!(by_lag.iter().zip(&w).map(|(g, w)| inner_product(g, w)).sum::<f64>(), expected);
    }
}

#[test]
fn a_range_of_frames_hears_earlier_activations_and_rings_past_the_end() {
    let (w, h) = (Vec::from_iter((0..3).map(|lag| pattern(5, 2, lag))), pattern(2, 90, 1));
    let longer = Factors::convolutive(w.clone(), h.clone().resize_horizontally(100, 0.0))
        .unwrap()
        .reconstruct();
    let factors = Factors::convolutive(w, h.clone()).unwrap();
    for frames in [0..90, 7..80, 85..100, 4..4] {
        assert_eq!(factors.reconstruct_frames(&h, frames.clone()), longer.columns_range(frames));
    }
}

#[test]
fn factors_must_agree_in_shape() {
    let with = |templates| Factors::convolutive(templates, pattern(2, 4, 0)).unwrap_err();
    assert_eq!(with(Vec::new()), ShapeError::NoLags);
    assert_eq!(with(vec![pattern(3, 5, 0)]), ShapeError::Rank { columns: 5, rows: 2 });
    assert!(matches!(
        with(vec![pattern(3, 2, 0), pattern(4, 2, 0)]),
        ShapeError::UnevenLags { lag: 1, .. }
    ));
}

#[test]
fn a_loss_is_read_by_name_or_number() {
    for loss in [Loss::Euclidean, Loss::KullbackLeibler, Loss::ItakuraSaito, Loss::Beta(0.5)] {
        assert_eq!(loss.to_string().parse(), Ok(loss));
        assert_eq!(
            Loss::deserialize(IntoDeserializer::<Error>::into_deserializer(loss.beta())),
            Ok(loss)
        );
    }
    assert!(["nan", "inf", "frobenius"].iter().all(|text| text.parse::<Loss>().is_err()));
}

#[test]
fn a_multiplicative_step_keeps_zeros_and_floors_the_rest() {
    let row = |entries: [f32; 5]| DMatrix::from_row_slice(1, 5, &entries);
    let gradient = Gradient {
        negative: row([8.0, 1.0, 0.0, 1e-30, 0.0]),
        positive: row([2.0, 0.0, 1.0, 1.0, 0.0]),
    };
    let mut x = row([3.0, 0.0, 1.0, 1e-10, 5.0]);
    gradient.multiply(&mut x, 0.5);
    assert_eq!(x, row([6.0, 0.0, 0.0, 1e-16, 5.0]));
}

#[test]
fn singular_vectors_rebuild_a_matrix_of_low_rank() {
    let a = pattern(40, 3, 0) * pattern(3, 60, 1);
    let (found, wide) = (singular_vectors(&a, 5), a.map(f64::from));
    let scaled = found.left.map_with_location(|_, k, entry| entry * found.values[k]);
    assert!((scaled * found.right.transpose() - &wide).norm() < 1e-5 * wide.norm());
    assert!(
        found.values[..4].is_sorted_by(|a, b| a >= b) && found.values[3] < 1e-5 * found.values[0]
    );

    let mut norm = SpectralNorm::default();
    assert_eq!(norm.of(&(&a * 0.0)), 0.0);
    for (matrix, factor) in [(a.clone(), 1.0), (a.transpose() * 2.0, 2.0)] {
        assert!((norm.of(&matrix) / (factor * found.values[0]) - 1.0).abs() < 1e-6);
    }
}

#[test]
fn a_dense_product_does_not_depend_on_the_threads() {
    for (rows, columns) in [(331, 37), (21, 403)] {
        let a = pattern(rows, 300, 0).map(f32::sin);
        let b = pattern(300, columns, 1).map(f32::sin);
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| mul(&a, &b))
        });
        assert!(one == three);
    }
}
