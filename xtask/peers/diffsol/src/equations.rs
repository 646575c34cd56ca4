//! The problem as diffsol's operators. Unlike closures, these can state their exact matrices.

use diffsol::matrix::sparsity::MatrixSparsityRef;
use diffsol::{
    ConstantOp, LinearOp, Matrix, NonLinearOp, NonLinearOpJacobian, OdeEquations, OdeEquationsRef,
    Op, Vector,
};
use faer::MatMut;
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Llt;

use crate::problem::Problem;

/// The equations between two jumps of the input.
pub struct Stretch<'a, M: Matrix> {
    pub problem: &'a Problem,
    pub start: &'a M::V,
    /// A, for implicit methods.
    pub jacobian: Option<&'a M>,
    /// E, for implicit methods, unless it is the identity.
    pub mass: Option<&'a M>,
    /// The factor of E, for explicit methods, unless it is the identity.
    pub mass_factor: Option<&'a Llt<usize, f64>>,
}

/// The right-hand side, the mass matrix or the initial state, by the trait that is called.
pub struct Part<'a, M: Matrix>(&'a Stretch<'a, M>);

pub fn divide(factor: &Llt<usize, f64>, f: &mut [f64]) {
    let rows = f.len();
    factor.solve_in_place(MatMut::from_column_major_slice_mut(f, rows, 1));
}

macro_rules! operator {
    ($name:ident, $this:ident => $stretch:expr) => {
        impl<M: Matrix<T = f64>> Op for $name<'_, M> {
            type T = f64;
            type V = M::V;
            type M = M;
            type C = M::C;

            fn context(&$this) -> &M::C {
                $stretch.start.context()
            }
            fn nstates(&$this) -> usize {
                $stretch.start.len()
            }
            fn nout(&self) -> usize {
                self.nstates()
            }
            fn nparams(&self) -> usize {
                0
            }
        }
    };
}
operator!(Stretch, self => self);
operator!(Part, self => self.0);

impl<M: Matrix<T = f64>> NonLinearOp for Part<'_, M> {
    fn call_inplace(&self, x: &M::V, t: f64, f: &mut M::V) {
        f.for_each_batch_host([x], |f, [x], _| {
            self.0.problem.force(t, x, f);
            if let Some(factor) = self.0.mass_factor {
                divide(factor, f);
            }
        });
    }
}

impl<M: Matrix<T = f64>> NonLinearOpJacobian for Part<'_, M> {
    fn jac_mul_inplace(&self, _: &M::V, _: f64, v: &M::V, y: &mut M::V) {
        self.0.jacobian.expect("the method is implicit").gemv(1.0, v, 0.0, y);
    }
    fn jacobian_inplace(&self, _: &M::V, _: f64, y: &mut M) {
        y.copy_from(self.0.jacobian.expect("the method is implicit"));
    }
    fn jacobian_sparsity(&self) -> Option<M::Sparsity> {
        Some(self.0.jacobian?.sparsity()?.to_owned())
    }
}

impl<M: Matrix<T = f64>> LinearOp for Part<'_, M> {
    fn gemv_inplace(&self, x: &M::V, _: f64, beta: f64, y: &mut M::V) {
        y.for_each_batch_host([x], |y, [x], _| {
            for (i, y) in y.iter_mut().enumerate() {
                *y = self.0.problem.e.row_times(i, x) + beta * *y;
            }
        });
    }
    fn matrix_inplace(&self, _: f64, y: &mut M) {
        y.copy_from(self.0.mass.expect("there is a mass matrix"));
    }
    fn sparsity(&self) -> Option<M::Sparsity> {
        Some(self.0.mass?.sparsity()?.to_owned())
    }
}

impl<M: Matrix<T = f64>> ConstantOp for Part<'_, M> {
    fn call_inplace(&self, _: f64, x: &mut M::V) {
        x.copy_from(self.0.start);
    }
}

impl<'a, M: Matrix<T = f64>> OdeEquationsRef<'a> for Stretch<'_, M> {
    type Mass = Part<'a, M>;
    type Rhs = Part<'a, M>;
    type Root = Part<'a, M>;
    type Init = Part<'a, M>;
    type Out = Part<'a, M>;
    type Reset = Part<'a, M>;
}

impl<M: Matrix<T = f64>> OdeEquations for Stretch<'_, M> {
    fn rhs(&self) -> <Self as OdeEquationsRef<'_>>::Rhs {
        Part(self)
    }
    fn mass(&self) -> Option<<Self as OdeEquationsRef<'_>>::Mass> {
        self.mass.map(|_| Part(self))
    }
    fn init(&self) -> <Self as OdeEquationsRef<'_>>::Init {
        Part(self)
    }
    fn set_params(&mut self, _: &M::V) {}
    fn get_params(&self, _: &mut M::V) {}
}
