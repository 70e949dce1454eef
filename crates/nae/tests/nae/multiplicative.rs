//! The laws of the multiplicative updates.

use nalgebra::DMatrix;
use proptest::prelude::*;
use unbraid_nae::{Dropout, Loss};

use crate::{Case, encoder_of, seeded, settings};

fn keeps_zeros(before: &[DMatrix<f32>], after: &[DMatrix<f32>]) -> bool {
    let mut pairs = before.iter().flatten().zip(after.iter().flatten());
    pairs.all(|(&before, &after)| after >= 0.0 && (before > 0.0 || after == 0.0))
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn zeros_stay_and_the_objective_never_rises(
        seed: u64,
        lags in 1..4_usize,
        [is_kl, has_bias, is_sparse, has_cost, is_normalised]: [bool; 5],
    ) {
        let mut case = Case::new(seed, lags, 40);
        case.v.iter_mut().enumerate().for_each(|(index, v)| *v *= 1.0 + (index % 5) as f32 / 4.0);
        let settings = settings(|s| {
            s.loss = if is_kl { Loss::KullbackLeibler } else { Loss::Euclidean };
            (s.encoder.bias, s.decoder.bias, s.epochs) = (has_bias, has_bias, 15);
            (s.sparsity, s.activity_cost) = (0.3 * f32::from(is_sparse), 5.0 * f32::from(has_cost));
            s.dropout = if has_cost { Dropout::Off } else { Dropout::Weighted };
            // Normalising rescales the code, and with it any penalty.
            s.decoder.normalised = is_normalised && !is_sparse && !has_cost;
        });
        let trained = case.fit(&settings).unwrap();

        let trace = &trained.fit.trace;
        let objective = |epoch: usize| trace.loss()[epoch] + trace.get("penalty").map_or(0.0, |p| p[epoch]);
        for epoch in 1..15 {
            prop_assert!(objective(epoch) <= objective(epoch - 1) * (1.0 + 1e-5), "{trace:?}");
        }
        prop_assert!(objective(14) < objective(0));
        prop_assert!(keeps_zeros(case.start.templates(), trained.fit.factors.templates()));
        let mirrored: Vec<_> = case.start.templates().iter().rev().cloned().collect();
        prop_assert!(keeps_zeros(&mirrored, &encoder_of(&trained.model, lags)));
        let codes = [&case.start, &trained.fit.factors].map(|factors| [factors.activations().clone()]);
        prop_assert!(has_cost || keeps_zeros(&codes[0], &codes[1]));
    }
}

#[test]
fn one_epoch_is_zunners_algorithm_and_its_kl_counterpart() {
    let case = Case::new(3, 1, 30);
    let (v, mask) = (case.v.map(f64::from), case.start.activations().map(f64::from));
    for loss in [Loss::Euclidean, Loss::KullbackLeibler] {
        let after = |epochs| {
            let trained = case.fit(&settings(|s| (s.loss, s.epochs) = (loss, epochs))).unwrap();
            (
                encoder_of(&trained.model, 1)[0].map(f64::from).transpose(),
                trained.fit.factors.templates()[0].map(f64::from),
            )
        };
        let parts = |model: DMatrix<f64>| match loss {
            Loss::Euclidean => (v.clone(), model),
            _ => (v.component_div(&model.add_scalar(1e-12)), model.map(|_| 1.0)),
        };
        let (mut encoder, mut decoder) = after(0);
        let code = (&encoder * &v).component_mul(&mask);
        let (up, down) = parts(&decoder * &code);
        decoder.component_mul_assign(
            &(up * code.transpose()).component_div(&(down * code.transpose()).add_scalar(1e-12)),
        );
        let (up, down) = parts(&decoder * &code);
        let back =
            |part: DMatrix<f64>| (decoder.transpose() * part).component_mul(&mask) * v.transpose();
        encoder.component_mul_assign(&back(up).component_div(&back(down).add_scalar(1e-12)));

        let found = after(1);
        assert!((found.0 - &encoder).norm() < 1e-4 * encoder.norm(), "{loss}");
        assert!((found.1 - &decoder).norm() < 1e-4 * decoder.norm(), "{loss}");
    }
}
