//! Tests of the energy goals of dG(0).

mod goals;
mod memory;
mod properties;
mod random;
mod recorded;

use std::ops::ControlFlow;

use galerkin_dg0::{Adjoint, Pencil, Scheme};
use goal_estimator::dg0::{EnergyGoal, Estimate, Indicator, estimate};

fn pencil_of(scheme: Scheme) -> Pencil {
    Pencil::of_system(scheme.problem().system()).unwrap()
}

fn cycle(scheme: Scheme, pencil: &mut Pencil, indicator: Indicator) -> Estimate {
    estimate(scheme, pencil, indicator, |_| ControlFlow::Continue(())).unwrap()
}

fn dwr(rho: f64, sweeps: Option<usize>) -> Indicator {
    Indicator::Dwr {
        goal: if rho == 0.0 { EnergyGoal::Local } else { EnergyGoal::Weighted { rho } },
        adjoint: sweeps.map_or(Adjoint::Exact, |sweeps| Adjoint::BlockJacobi { sweeps }),
    }
}

/// The largest difference must be within `tolerance` of the largest expected value.
#[track_caller]
fn assert_agree(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let allowed = tolerance * expected.iter().fold(0.0, |peak, x| x.abs().max(peak));
    for (i, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= allowed, "entry {i}: {found:e}, not {expected:e}");
    }
}
