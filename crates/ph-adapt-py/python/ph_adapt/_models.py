"""Whatever `solve` takes as a model, with the names and initial data that come with it."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _native
from ._problem import Problem
from ._system import System, pymor_initial_state


def is_pymor(model: object) -> bool:
    return any(kind.__module__.startswith("pymor.") for kind in type(model).__mro__)


def template(model: Any) -> tuple[_native.Problem, float | None]:
    """Give the model as a problem, and the end of the horizon if the model has one."""
    if isinstance(model, Problem):
        return model._native, model.t_end
    if isinstance(model, System):
        return model._as_problem(), None
    if is_pymor(model):
        problem = _native.Problem.at_rest(System.from_pymor(model)._native, [], [])
        started = problem.changed([0.0, 1.0], True, [], pymor_initial_state(model, None), [])
        return started, getattr(model, "T", None)
    if not (hasattr(model, "dt") and (hasattr(model, "A") or hasattr(model, "to_ss"))):
        raise TypeError(
            "expected a System or a Problem, or a linear model of python-control, SciPy or pyMOR, "
            f"not {type(model).__name__}"
        )
    return _native.Problem.at_rest(_of_control(model)._native, *_labels(model)), None


def _labels(model: Any) -> tuple[list[str], list[str]]:
    return list(getattr(model, "output_labels", [])), list(getattr(model, "input_labels", []))


def _of_control(model: Any) -> System:
    # The search for an energy takes the cube of the states, and is left to the default.
    if hasattr(model, "A") or not hasattr(model, "den"):
        return System._of_control(model, None)
    System._check_time_base(model)
    if hasattr(model, "ninputs"):
        nums, dens = model.num, model.den
    else:
        rows = np.atleast_2d(model.num)
        nums, dens = [[row] for row in rows], [[model.den]] * len(rows)
    return _of_transfer_matrix(nums, dens)


def _of_transfer_matrix(nums: Any, dens: Any) -> System:
    """Give each entry states of its own. That needs no Slycot, and cancels nothing."""
    outputs, ports = len(nums), len(nums[0])
    if outputs == ports == 1:
        return System.from_transfer_function(nums[0][0], dens[0][0])
    pairs = [(i, j) for i in range(outputs) for j in range(ports)]
    entries = [System.from_transfer_function(nums[i][j], dens[i][j]) for i, j in pairs]
    size = sum(entry.states for entry in entries)
    A, B = np.zeros((size, size)), np.zeros((size, ports))
    C, D = np.zeros((outputs, size)), np.zeros((outputs, ports))
    first = 0
    for (i, j), entry in zip(pairs, entries, strict=True):
        own = slice(first, first + entry.states)
        _, A[own, own], B[own, j : j + 1], C[i : i + 1, own], D[i : i + 1, j : j + 1] = (
            entry._dense()
        )
        first = own.stop
    return System.from_state_space(A, B, C, D)
