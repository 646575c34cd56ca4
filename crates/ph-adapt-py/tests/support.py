"""Models and checks that the tests share."""

from pathlib import Path

import numpy as np
from scipy import sparse

import ph_adapt as ph

ROOT = Path(__file__).resolve().parents[3]
FIXTURES = ROOT / "fixtures"

# Whole numbers, so that every type holds them, and no symmetry that would hide a transposition.
J = np.array([[0, 2, 0], [-2, 0, 1], [0, -1, 0]])
R = np.diag([1, 0, 2])
Q = np.array([[2, 1, 0], [1, 3, 0], [0, 0, 1]])
B = np.array([[1, 0], [2, 1], [0, 3]])


def two_ports():
    return ph.System(J=J, R=R, Q=Q, B=B)


def lag(**more):
    """x' = u - x, with the output x."""
    return ph.System(R=1, B=1, **more)


def lag_under_sine(t):
    return (np.sin(t) - np.cos(t) + np.exp(-t)) / 2


def line(states, loss=0.1):
    """A transmission line that is driven at one end."""
    upper = sparse.eye_array(states, k=1)
    return ph.System(
        J=upper - upper.T, R=loss * sparse.eye_array(states), B=sparse.eye_array(states, 1)
    )


def assert_within(found, expected, tol=1e-6):
    """Each row agrees to `tol` of its peak, as the tolerance promises for outputs."""
    expected = np.atleast_2d(expected)
    assert np.shape(np.atleast_2d(found)) == expected.shape
    peaks = np.abs(expected).max(axis=1)
    assert peaks.min() > 0
    assert (np.abs(found - expected).max(axis=1) <= tol * peaks).all()
