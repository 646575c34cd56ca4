use ph_model::Matrix;
use ph_model::limits::MAX_DIMENSION;

use crate::support::*;

#[test]
fn every_layout_gives_the_same_matrix() {
    let expected = matrix(&[[1.0, 0.0, 2.0], [0.0, 0.0, 3.0]]);
    let triplets = [(1, 2, 1.0), (0, 2, 2.0), (1, 0, 5.0), (0, 0, 1.0), (1, 2, 2.0), (1, 0, -5.0)];
    assert_eq!(Matrix::from_triplets(2, 3, triplets).unwrap(), expected);
    assert_eq!(Matrix::from_row_major(2, 3, &[1.0, 0.0, 2.0, 0.0, 0.0, 3.0]).unwrap(), expected);
    assert_eq!(Matrix::from_column_major(2, 3, &[1.0, 0.0, 0.0, 0.0, 2.0, 3.0]).unwrap(), expected);
    assert_eq!(expected.nonzeros(), 3);
    assert_eq!(expected.transpose().to_rows(), [[1.0, 0.0], [0.0, 0.0], [2.0, 3.0]]);
}

#[test]
fn products_agree_with_dense_ones_for_any_pattern() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let (rows, cols, pattern) = (rng.usize(1..12), rng.usize(1..12), rng.u8(..4));
        let cols = if rng.bool() { rows } else { cols };
        let m = tabulate(rows, cols, |i, j| match pattern {
            0 => f64::from(i == j) * (1.0 + i as f64),
            1 => f64::from(i.abs_diff(j) < 2) * f64::from(rng.i8(-2..3)),
            _ => f64::from(rng.i8(-1..2)),
        });
        for m in [m.transpose(), m] {
            assert_eq!(m, m.transpose().transpose());
            let x: Vec<f64> = (0..m.cols()).map(|_| f64::from(rng.i8(..))).collect();
            let expected: Vec<f64> = m.to_rows().iter().map(|row| dot(row, &x)).collect();
            let mut y = vec![7.0; m.rows()];
            m.apply(&x, &mut y);
            assert_eq!(y, expected);
            m.apply_add(2.0, &x, &mut y);
            m.transpose().apply_transpose_add(-3.0, &x, &mut y);
            assert_eq!(y, vec![0.0; m.rows()]);
            m.transpose().apply_transpose(&x, &mut y);
            assert_eq!(y, expected);
            if rows == cols {
                assert_eq!(m.quadratic_form(&x), dot(&x, &expected));
            }
        }
    }
}

#[test]
fn malformed_data_is_refused() {
    assert_refused(Matrix::from_rows(&[vec![1.0, 2.0], vec![3.0]]), "row 2 has length 1");
    assert_refused(Matrix::from_row_major(2, 2, &[1.0]), "must have length 4");
    assert_refused(Matrix::from_triplets(2, 2, [(0, 2, 1.0)]), "row 1, column 3 is outside");
    assert_refused(Matrix::from_triplets(usize::MAX, 1, []), "too many rows");
    assert_refused(Matrix::from_column_major(0, MAX_DIMENSION + 1, &[]), "too many columns");
}
