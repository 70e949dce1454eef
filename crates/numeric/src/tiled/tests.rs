//! Every product, in every instruction set that this processor has, against the formulas in `f64`.

use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Data, PackedData, PackedTemplates, TemplateSums, TiledActivations};
use crate::divergence::EPSILON;
use crate::simd::Isa;
use crate::{Gradient, Loss};

/// Bins, frames, rank, lags and the share of `H` in use. They cover short blocks, tiles and
/// strips, several bands, many atoms, and lags that reach over more than one strip or past the end.
const SHAPES: [(usize, usize, usize, usize, f32); 9] = [
    (1, 1, 1, 1, 1.0),
    (48, 64, 3, 1, 1.0),
    (50, 131, 11, 1, 0.2),
    (769, 9, 5, 1, 0.6),
    (2000, 66, 4, 1, 0.6),
    (400, 21, 70, 1, 0.2),
    (97, 70, 4, 3, 0.3),
    (5, 150, 2, 70, 0.1),
    (7, 3, 2, 5, 1.0),
];

struct Case {
    v: DMatrix<f32>,
    w: DMatrix<f32>,
    h: DMatrix<f32>,
    lags: usize,
}

impl Case {
    fn new((bins, frames, rank, lags, fill): (usize, usize, usize, usize, f32)) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(bins as u64);
        let mut random = |rows, columns, fill| {
            let entry =
                |_, _| if rng.random::<f32>() < fill { rng.random_range(0.05..2.0) } else { 0.0 };
            DMatrix::from_fn(rows, columns, entry)
        };
        let v = random(bins, frames, 0.9);
        let w = random(bins, rank * lags, 1.0);
        let mut h = random(rank, frames, fill);
        h.row_mut(0).add_scalar_mut(0.1);
        Self { v, w, h, lags }
    }

    /// The model, and the gradients of `⟨x, model⟩` with respect to `W` and the support of `H`.
    fn plain_products(&self, x: &DMatrix<f64>) -> [DMatrix<f64>; 3] {
        let (rank, frames) = self.h.shape();
        let [mut model, mut for_w, mut for_h] =
            [&self.v, &self.w, &self.h].map(|like| DMatrix::zeros(like.nrows(), like.ncols()));
        for (k, n) in (0..rank).flat_map(|k| (0..frames).map(move |n| (k, n))) {
            let h = f64::from(self.h[(k, n)]);
            for lag in (0..self.lags.min(frames - n)).filter(|_| h != 0.0) {
                for bin in 0..self.v.nrows() {
                    let w = f64::from(self.w[(bin, lag * rank + k)]);
                    model[(bin, n + lag)] += w * h;
                    for_w[(bin, lag * rank + k)] += x[(bin, n + lag)] * h;
                    for_h[(k, n)] += x[(bin, n + lag)] * w;
                }
            }
        }
        [model, for_w, for_h]
    }
}

fn for_every_case(check: impl Fn(&Case, &PackedTemplates, &TiledActivations, Data)) {
    for case in SHAPES.map(Case::new) {
        let packed = PackedTemplates::new(std::slice::from_ref(&case.w));
        for isa in Isa::available() {
            let mut tiles = TiledActivations::new(&case.h.map(f32::ceil), case.lags);
            tiles.isa = isa;
            // What lies outside the support must be ignored.
            tiles.load(&case.h.map(|h| if h == 0.0 { 9.0 } else { h }));
            check(&case, &packed, &tiles, Data::Plain(&case.v));
            check(&case, &packed, &tiles, Data::Packed(&PackedData::new(&case.v)));
        }
    }
}

fn stale(like: &DMatrix<f32>) -> DMatrix<f32> {
    like.map(|_| f32::NAN)
}

#[track_caller]
fn assert_close(fast: &DMatrix<f32>, plain: &DMatrix<f64>) {
    for (&fast, &plain) in fast.iter().zip(plain) {
        assert!((f64::from(fast) - plain).abs() <= 2e-5 * plain, "{fast} is not {plain}");
    }
}

fn plain_loss(beta: f64, v: f64, y: f64) -> f64 {
    match beta {
        2.0 => (v - y).powi(2),
        1.0 if v == 0.0 => y,
        1.0 => v * (v / y).ln() - v + y,
        0.0 => v / y - (v / y).ln() - 1.0,
        _ => {
            (v.powf(beta) + ((beta - 1.0) * y - beta * v) * y.powf(beta - 1.0))
                / (beta * (beta - 1.0))
        }
    }
}

#[test]
fn products_match_the_formulas() {
    for_every_case(|case, packed, tiles, data| {
        let [model, for_w, for_h] = case.plain_products(&case.v.map(f64::from));
        let mut v = stale(&case.v);
        let mut w = [stale(&case.w)];
        let mut h = stale(&case.h);
        tiles.convolve(packed, &mut v);
        tiles.with(data).adjoint_templates(&mut w);
        tiles.with(data).adjoint_activations(packed, &mut h);
        assert_close(&v, &model);
        assert_close(&w[0], &for_w);
        assert_close(&h, &for_h);
    });
}

#[test]
fn gradients_and_losses_match_the_formulas() {
    for_every_case(|case, packed, tiles, data| {
        let [model, ..] = case.plain_products(&case.v.map(f64::from));
        for beta in [2.0, 1.0, 0.0, 0.5, 1.5, 3.0, -0.5] {
            let loss = Loss::Beta(beta as f32);
            let offset = if beta == 1.0 || beta == 2.0 { 0.0 } else { EPSILON };
            let v = case.v.map(|v| f64::from(v + offset));
            let negative = case.plain_products(&v.zip_map(&model, |v, y| v * y.powf(beta - 2.0)));
            let positive = case.plain_products(&model.map(|y| y.powf(beta - 1.0)));
            let [mut for_w, mut for_h] =
                [&case.w, &case.h].map(|x| Gradient { negative: stale(x), positive: stale(x) });
            let measured = [
                tiles.with(data).template_gradient(packed, loss, true, &mut for_w).unwrap(),
                tiles.with(data).activation_gradient(packed, loss, true, &mut for_h).unwrap(),
                tiles.with(data).loss(packed, loss),
                loss.between(&case.v, &model.map(|y| y as f32)),
            ];
            let [mut unmeasured_w, mut unmeasured_h] =
                [&case.w, &case.h].map(|x| Gradient { negative: stale(x), positive: stale(x) });
            tiles.with(data).template_gradient(packed, loss, false, &mut unmeasured_w);
            tiles.with(data).activation_gradient(packed, loss, false, &mut unmeasured_h);
            for (index, gradient) in
                [(1, &for_w), (2, &for_h), (1, &unmeasured_w), (2, &unmeasured_h)]
            {
                assert_close(&gradient.negative, &negative[index]);
                assert_close(&gradient.positive, &positive[index]);
            }
            let plain = v.zip_map(&model, |v, y| plain_loss(beta, v, y)).sum();
            for fast in measured {
                assert!(
                    (fast - plain).abs() < 1e-5 * (plain + 1.0),
                    "β {beta}: {fast} is not {plain}"
                );
            }
        }
    });
}

/// `x ⊙ (negative ⊘ positive)^exponent`, where `x` counts.
fn plain_step(x: &DMatrix<f32>, terms: [&DMatrix<f64>; 2], exponent: f32) -> DMatrix<f64> {
    let step = |x: f32, negative: f64, positive: f64| {
        let ratio = if positive > 0.0 { negative / positive } else { 1.0 };
        if ratio == 0.0 || x == 0.0 {
            0.0
        } else {
            (f64::from(x) * ratio.powf(exponent.into())).max(1e-16)
        }
    };
    x.zip_zip_map(terms[0], terms[1], step)
}

#[test]
fn packed_steps_match_the_formulas() {
    for_every_case(|case, packed, tiles, data| {
        let [model, ..] = case.plain_products(&case.v.map(f64::from));
        for beta in [1.0, 1.5, 0.5] {
            let loss = Loss::Beta(beta as f32);
            let offset = if beta == 1.0 { 0.0 } else { EPSILON };
            let weigh = |v, y: f64| f64::from(v + offset) * y.powf(beta - 2.0);
            let negative = case.plain_products(&case.v.zip_map(&model, weigh));
            let positive = case.plain_products(&model.map(|y| y.powf(beta - 1.0)));
            let step = |x, at: usize| plain_step(x, [&negative[at], &positive[at]], loss.damping());

            let mut sums = TemplateSums::default();
            tiles.with(data).template_sums(packed, loss, false, &mut sums);
            let mut stepped = packed.clone();
            stepped.multiply(&sums, None, loss.damping());
            assert_close(&stepped.unpack(), &step(&case.w, 1));
            assert_eq!(stepped.sums(), PackedTemplates::new(&[stepped.unpack()]).sums());

            let (sums, _) = tiles.with(data).activation_sums(packed, loss, false);
            let mut stepped = tiles.clone();
            let mut h = case.h.clone();
            stepped.multiply(&sums, None, loss.damping(), &mut h);
            assert_close(&h, &step(&case.h, 2));
            let mut reloaded = tiles.clone();
            reloaded.load(&h);
            assert_eq!(stepped.sums(), reloaded.sums());
        }
    });
}

#[test]
fn the_euclidean_shortcuts_match_the_formulas() {
    for_every_case(|case, packed, tiles, data| {
        if case.lags > 1 {
            return;
        }
        let [v, w, h] = [&case.v, &case.w, &case.h].map(|x| x.map(f64::from));
        let plain_wtw = w.tr_mul(&w);
        let plain_hht = &h * h.transpose();
        let mut every_pair = TiledActivations::new(&plain_wtw.map(|_| 1.0), 1);
        every_pair.isa = tiles.isa;
        let mut wtw = plain_wtw.map(|_| f32::NAN);
        every_pair.gram(packed, &mut wtw);
        assert_close(&wtw, &plain_wtw);

        let wtw = PackedTemplates::new(&[wtw]);
        let wtv = tiles.with(data).activation_product(packed);
        let loss = v.norm_squared() + tiles.euclidean_excess(&wtv, &wtw);
        let plain = (&v - &w * &h).norm_squared();
        assert!((loss - plain).abs() < 1e-5 * (plain + v.norm_squared()), "{loss} is not {plain}");
        let mut stepped = case.h.clone();
        tiles.clone().multiply(&wtv, Some(&wtw), 1.0, &mut stepped);
        assert_close(&stepped, &plain_step(&case.h, [&w.tr_mul(&v), &(plain_wtw * &h)], 1.0));

        let mut vht = TemplateSums::default();
        tiles.with(data).template_product(&mut vht);
        every_pair.load(&plain_hht.map(|x| x as f32));
        let mut stepped = packed.clone();
        stepped.multiply(&vht, Some(&every_pair), 1.0);
        let plain = plain_step(&case.w, [&(v * h.transpose()), &(w * plain_hht)], 1.0);
        assert_close(&stepped.unpack(), &plain);
    });
}
