//! The starts.

use nalgebra::{Complex, DMatrix};
use unbraid_nmf::{Loss, start};

use crate::{assert_near, random};

#[test]
fn random_starts_are_seeded_positive_and_of_the_datas_size() {
    let v = random(60, 200, 0.0, 1) * 50.0;
    let made = start::random(&v, 5, 3, 7).unwrap();
    assert_eq!(made, start::random(&v, 5, 3, 7).unwrap());
    assert_ne!(made, start::random(&v, 5, 3, 8).unwrap());
    assert!(made.activations().min() > 0.0 && made.templates()[2].min() > 0.0);
    let given_w = start::with_templates(&v, vec![random(60, 5, 0.5, 2); 2], 0).unwrap();
    let given_h = start::with_activations(&v, random(5, 200, 0.5, 3), 2, 0).unwrap();
    for start in [made, given_w, given_h] {
        assert_near(start.reconstruct().mean().into(), v.mean().into(), 0.1);
    }
}

#[test]
fn nndsvd_recovers_components_that_share_nothing() {
    let w = random(30, 3, 0.0, 4).map_with_location(|row, k, x| x * f32::from(row % 3 == k));
    let h = random(3, 45, 0.0, 5)
        .map_with_location(|k, n, x| x * f32::from(n / 15 == k) * (k + 1) as f32);
    let v = w * h;
    assert!((start::nndsvd(&v, 3).unwrap().reconstruct() - &v).amax() < 1e-4);
    assert!(start::nndsvd(&v, 5).unwrap().reconstruct().iter().all(|entry| entry.is_finite()));
}

#[test]
fn nndsvda_has_no_zeros_and_starts_nearer_than_chance() {
    let v = random(40, 6, 0.6, 6) * random(6, 50, 0.6, 7);
    let (sparse, filled) = (start::nndsvd(&v, 6).unwrap(), start::nndsvda(&v, 6).unwrap());
    assert!(sparse.activations().min() == 0.0 && filled.activations().min() > 0.0);
    let loss = |start: &unbraid_nmf::Factors| Loss::Euclidean.between(&v, &start.reconstruct());
    assert!(loss(&sparse) < 0.5 * loss(&start::random(&v, 6, 1, 0).unwrap()));
}

#[test]
fn the_complex_svd_tells_sounds_apart_by_their_phase() {
    // The magnitudes overlap, but the complex vectors are orthogonal.
    let wave = |turns: usize, at: usize, length: usize| {
        let angle = std::f32::consts::TAU * (turns * at) as f32 / length as f32;
        Complex::new(angle.cos(), angle.sin())
    };
    let spectrogram = DMatrix::from_fn(16, 25, |bin, frame| {
        wave(1, bin, 16) * wave(2, frame, 25) * 5.0 + wave(3, bin, 16) * wave(7, frame, 25) * 0.2
    });
    let start = start::complex_svd(&spectrogram, 2).unwrap();
    for (k, singular_value) in [100.0f32, 4.0].into_iter().enumerate() {
        let root = singular_value.sqrt();
        assert!(start.templates()[0].column(k).add_scalar(-root / 4.0).amax() < 1e-4);
        assert!(start.activations().row(k).add_scalar(-root / 5.0).amax() < 1e-4);
    }
}

#[test]
fn silence_has_a_start() {
    let v = DMatrix::zeros(6, 5);
    assert_eq!(start::nndsvda(&v, 2).unwrap().reconstruct(), v);
    assert_eq!(start::complex_svd(&v.map(Complex::from), 2).unwrap().reconstruct(), v);
}
