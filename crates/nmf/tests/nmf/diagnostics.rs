//! The recorded series against their definitions.

use nalgebra::DMatrix;
use unbraid_nmf::{Diagnostics, Factors, Loss, Order, Solver};

use crate::plain::widen;
use crate::{assert_near, problem, run, settings};

#[test]
fn every_series_matches_its_definition() {
    let (v, start) = problem((30, 40), 3, 1, 1);
    let mut settings = settings(Solver::Mu, Loss::Euclidean, 1);
    settings.order = Order::ActivationsFirst;
    let [first, second, third] = [1, 2, 3].map(|iterations| {
        settings.iterations = iterations;
        run(&v, &start, &settings).factors
    });
    assert_eq!(run(&v, &start, &settings).trace.series().count(), 1);
    settings.diagnostics = Diagnostics::all();
    let studied = run(&v, &start, &settings);
    assert_eq!(studied.factors, third);
    assert!(studied.trace.series().all(|(_, values)| values.len() == 3));
    let check = |name: &str, expected: f64| {
        assert_near(studied.trace.get(name).expect(name)[2], expected, 1e-5);
    };

    let w = |factors: &Factors| factors.templates()[0].clone();
    let h = |factors: &Factors| factors.activations().clone();
    for (name, of) in [("templates", &w as &dyn Fn(&Factors) -> DMatrix<f32>), ("activations", &h)]
    {
        let (earlier, step) = (of(&second) - of(&first), of(&third) - of(&second));
        let count = |flags: DMatrix<bool>| flags.iter().filter(|&&flag| flag).count() as f64;
        check(&format!("cauchy_{name}"), step.norm().into());
        check(&format!("sign_changes_{name}"), count(step.zip_map(&earlier, |a, b| a * b < 0.0)));
        check(&format!("large_updates_{name}"), count(step.map(|step| step.abs() > 0.01)));
    }
    check("cauchy_model", (third.reconstruct() - second.reconstruct()).norm().into());
    check("loss_after_activations", (&v - w(&second) * h(&third)).norm_squared().into());
    check("loss_after_templates", studied.trace.loss()[2]);
    let h_rates = h(&second).component_div(&w(&second).tr_mul(&second.reconstruct()));
    let w_rates = w(&second).component_div(&(w(&second) * h(&third) * h(&third).transpose()));
    check("learning_rate_activations", h_rates.norm().into());
    check("learning_rate_templates", w_rates.norm().into());
    let error = widen(&(&v - third.reconstruct()));
    check("spectral_norm", error.tr_mul(&error).symmetric_eigenvalues().max().sqrt());
}

#[test]
fn a_constant_learning_rate_has_the_norm_of_the_thesis() {
    let (v, start) = problem((12, 27), 3, 1, 2);
    let mut settings = settings(Solver::Gradient, Loss::Euclidean, 1);
    (settings.learning_rate, settings.diagnostics.learning_rates) = (Some(1e-4), true);
    let trace = run(&v, &start, &settings).trace;
    assert_near(trace.get("learning_rate_templates").unwrap()[0], 6e-4, 1e-6);
    assert_near(trace.get("learning_rate_activations").unwrap()[0], 9e-4, 1e-6);
}
