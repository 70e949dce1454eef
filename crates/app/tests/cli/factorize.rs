//! `unbraid factorize`

use crate::support::Sandbox;

/// A NumPy file of `f64` in Fortran order.
fn npy(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<u8> {
    let header =
        format!("{{'descr': '<f8', 'fortran_order': True, 'shape': ({rows}, {columns}), }}");
    let mut bytes = [b"\x93NUMPY\x01\x00v\x00", format!("{header:117}\n").as_bytes()].concat();
    bytes.extend((0..rows * columns).flat_map(|at| entry(at % rows, at / rows).to_le_bytes()));
    bytes
}

/// Holds `V.npy`, 12 × 20 and of rank 2.
fn with_matrix() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("V.npy", npy(12, 20, |row, column| ((row % 3) * (column % 5) + row % 4) as f64));
    sandbox
}

/// The entries, row by row, of a file that must have `shape`.
#[track_caller]
fn entries(sandbox: &Sandbox, name: &str, shape: &str) -> Vec<f32> {
    let bytes = std::fs::read(sandbox.path(name)).unwrap();
    let header = String::from_utf8_lossy(&bytes[..128]).replace(", )", ")");
    assert!(header.contains(shape), "{name} is not {shape}");
    bytes[128..].as_chunks().0.iter().map(|&entry| f32::from_le_bytes(entry)).collect()
}

fn trace(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    let text = std::fs::read_to_string(sandbox.path(&format!("{folder}/trace.csv"))).unwrap();
    text.lines().map(str::to_owned).collect()
}

#[test]
fn every_solver_writes_factors_that_multiply_to_the_matrix() {
    let sandbox = with_matrix();
    for choice in [
        "--loss kl",
        "--solver gradient --loss euclidean",
        "--solver nenmf",
        "--solver hals --start nndsvda",
    ] {
        sandbox.run(&format!("factorize V.npy --rank 2 {choice} --iterations 400 -o fit"));
        assert_eq!(sandbox.list("fit"), ["H.npy", "W.npy", "trace.csv"]);
        let (w, h) =
            (entries(&sandbox, "fit/W.npy", "(12, 2)"), entries(&sandbox, "fit/H.npy", "(2, 20)"));
        let entry = w[2 * 11] * h[4] + w[2 * 11 + 1] * h[20 + 4];
        assert!((entry - 11.0).abs() < 0.05, "{choice}: {entry}");
        let trace = trace(&sandbox, "fit");
        assert!(
            trace.len() == 401 && trace[0] == "iteration,loss" && trace[400].starts_with("400,")
        );
    }
}

#[test]
fn a_given_mask_holds_and_fitted_templates_can_be_applied() {
    let sandbox = with_matrix();
    sandbox.write("mask.npy", npy(2, 20, |k, frame| f64::from(k == 0 || frame % 5 > 0)));
    sandbox.run("factorize V.npy --h0 mask.npy --frames 3 --iterations 5 --diagnostics -o fit");
    let h = entries(&sandbox, "fit/H.npy", "(2, 20)");
    assert!(h[20..].iter().enumerate().all(|(frame, &entry)| (entry > 0.0) == (frame % 5 > 0)));
    assert!(trace(&sandbox, "fit")[0].ends_with("spectral_norm,cauchy_model"));

    sandbox.run("factorize V.npy --w0 fit/W.npy --fix-w --iterations 5 -o applied");
    let [learned, applied] =
        ["fit/W.npy", "applied/W.npy"].map(|name| entries(&sandbox, name, "(12, 2, 3)"));
    assert_eq!(learned, applied);
    sandbox.refuses("factorize V.npy --w0 fit/W.npy -o fit", &["W.npy", "is an input"]);
}

#[test]
fn one_frame_is_plain_nmf_on_any_number_of_threads() {
    let sandbox = with_matrix();
    sandbox.run("factorize V.npy --rank 3 --threads 1 -o plain");
    sandbox.run("factorize V.npy --rank 3 --threads 3 --frames 1 -o one");
    assert_eq!(
        entries(&sandbox, "plain/W.npy", "(12, 3)"),
        entries(&sandbox, "one/W.npy", "(12, 3, 1)")
    );
}

#[test]
fn bad_input_is_named() {
    let sandbox = with_matrix();
    sandbox.write(
        "nan.npy",
        npy(12, 20, |row, column| if (row, column) == (3, 7) { f64::NAN } else { 1.0 }),
    );
    sandbox.write("minus.npy", npy(12, 2, |row, _| 4.5 - row as f64));
    let refused: [(&str, &[&str]); 11] = [
        ("nan.npy --rank 2", &["nan.npy", "NaN", "row 3, column 7"]),
        ("V.npy --w0 minus.npy", &["minus.npy", "-0.5", "row 5, column 0"]),
        ("V.npy --w0 minus.npy --rank 3", &["minus.npy", "2 columns", "--rank"]),
        ("V.npy --h0 minus.npy", &["minus.npy", "needs 20", "V.npy"]),
        ("missing.npy --rank 2", &["missing.npy"]),
        ("V.npy --rank 2 --frames 21", &["20 columns", "--frames"]),
        ("V.npy --rank 2 --set nmf.fixed_templates=[0,2]", &["fixed_templates", "0 to 1"]),
        ("V.npy", &["--rank"]),
        ("V.npy --rank 4000000000", &["rank", "limit"]),
        ("V.npy --rank 2 --solver hals --loss kl", &["`hals`", "`kl`"]),
        ("V.npy --rank 2 --loss frobenius", &["frobenius", "euclidean"]),
    ];
    for (arguments, words) in refused {
        sandbox.refuses(&format!("factorize {arguments} -o fit"), words);
    }
}
