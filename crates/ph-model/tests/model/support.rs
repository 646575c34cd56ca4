//! Dense algebra written out plainly, to check the library against.

use std::fmt::Debug;

use fastrand::Rng;
use ph_model::{Input, Matrix, ModelError, Signal};

pub fn matrix<const N: usize>(rows: &[[f64; N]]) -> Matrix {
    Matrix::from_rows(rows).unwrap()
}

pub fn tabulate(rows: usize, cols: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Matrix {
    let values: Vec<f64> = (0..rows * cols).map(|k| entry(k / cols, k % cols)).collect();
    Matrix::from_row_major(rows, cols, &values).unwrap()
}

pub fn random(rng: &mut Rng, rows: usize, cols: usize) -> Matrix {
    tabulate(rows, cols, |_, _| 2.0 * rng.f64() - 1.0)
}

pub fn product(factors: &[&Matrix]) -> Matrix {
    factors[1..].iter().fold(factors[0].clone(), |left, right| {
        let (a, b) = (left.to_rows(), right.transpose().to_rows());
        tabulate(a.len(), b.len(), |i, j| dot(&a[i], &b[j]))
    })
}

pub fn difference(a: &Matrix, b: &Matrix) -> Matrix {
    tabulate(a.rows(), a.cols(), |i, j| a.get(i, j) - b.get(i, j))
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A product of random reflections.
pub fn orthogonal(rng: &mut Rng, n: usize) -> Matrix {
    (0..3).fold(Matrix::identity(n), |u, _| {
        let v = random(rng, 1, n).to_rows().remove(0);
        let scale = 2.0 / dot(&v, &v);
        product(&[&u, &tabulate(n, n, |i, j| f64::from(i == j) - scale * v[i] * v[j])])
    })
}

pub fn on_one_port(signal: Result<Signal, ModelError>) -> Input {
    Input::zero(1).with(0, signal.unwrap()).unwrap()
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "found {found:e}, expected {expected:e}");
}

#[track_caller]
pub fn assert_refused<T: Debug>(outcome: Result<T, ModelError>, words: &str) {
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}
