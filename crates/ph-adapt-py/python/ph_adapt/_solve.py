"""The one entry point."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _display, _functional, _inputs, _models, _native, _samples
from ._arrays import count, real_number, vector
from ._functional import Functional
from ._inputs import InputLike, Source
from ._problem import Problem
from ._result import Result
from ._system import System


class ToleranceWarning(RuntimeWarning):
    """A result may be less accurate than was asked for."""

    __module__ = "ph_adapt"


def solve(
    system: System | Problem | Any,
    t_end: float | None = None,
    *,
    t_start: float | None = None,
    t_span: ArrayLike | None = None,
    u: InputLike = None,
    x0: ArrayLike | None = None,
    t_eval: ArrayLike | None = None,
    tol: float | None = None,
    prove: bool | None = None,
    goal: str | Functional | None = None,
    method: str | None = None,
    reduce: str | None = None,
    outputs_only: bool | None = None,
    breakpoints: ArrayLike | None = None,
    interpolation: Literal["linear", "hold"] = "linear",
    after_jumps: bool | None = None,
    samples: int | None = None,
    states: bool | None = None,
    preset: str | None = None,
    rho: float | None = None,
    indicator: str | None = None,
    adjoint: str | None = None,
    sweeps: int | None = None,
    marking: str | None = None,
    theta: float | None = None,
    input_rule: str | None = None,
    initial_cells: int | None = None,
    max_cells: int | None = None,
    max_cycles: int | None = None,
    max_memory: int | str | None = None,
    threads: int | None = None,
) -> Result:
    """Simulate from `t_start` to `t_end`, until the goal's error is within `tol`.

    An argument left at None takes its value from the problem's file, or else its default. Other
    Python threads run meanwhile, and Ctrl-C stops the solve.

    Parameters
    ----------
    system
        A `System`, a `Problem` from `load`, or a linear model of python-control, SciPy or pyMOR.
        Such a model brings its names, and pyMOR's its initial data and horizon.
    t_end
        The end of the horizon. Unless the model has one, it is by default the last of `t_eval`,
        or else the last time of the samples in `u`.
    t_start, t_span
        The start, 0 by default, or both ends as a pair. All other times stay absolute.
    u
        The input; zero by default. A function of one time that returns a value for each port, or
        a list with a `Signal`, function, number or None for each port. One port needs no list,
        and a dictionary takes ports by name. Samples may stand for one port or for all:
        ``(T, U)``, or a pandas Series or DataFrame, whose dates count in seconds from the first.
    x0
        The initial state, or one number for every state; zero by default.
    t_eval
        The times to report, in any order. They do not change the grid.
    tol
        The relative error allowed over the whole horizon; 1e-6 by default.
    prove
        Whether only a proven bound meets `tol`. If there can be none, as with a function in `u`,
        the run stops as ``"unproven"``. `Result.proven` tells which kind a result has.
    goal
        What `tol` applies to: ``"trajectory"`` (the default), ``"output"``, ``"state"``,
        ``"energy"``, ``"weighted"``, ``"final:y1"``, ``"mean:y1"``, ``"final-energy"``,
        ``"dissipated"``, ``"supplied"``, or a `Functional`.
    method
        ``"auto"`` (the default), ``"exact"``, ``"dg0"`` to ``"dg7"``, ``"cg1"`` to ``"cg7"``, or
        ``"midpoint"``.
    reduce
        Whether the method ``"auto"`` may project the model onto fewer states: ``"auto"`` (the
        default), ``"never"`` or ``"always"``.
    outputs_only
        Whether to compute the outputs alone, with no states or ledger. The goal is then
        ``"output"``. With many sources and few outputs this is much quicker.
    breakpoints
        The times at which the functions in `u` jump or kink. Put one on any feature narrower
        than about 1/2000 of the horizon, which could otherwise be missed.
    interpolation
        What samples in `u` do between their times: ``"linear"`` (the default) or ``"hold"``.
    after_jumps
        Whether a time at a jump of the input gets the value after it, as in ``lsim``. By default
        it gets the one before.
    samples
        The number of equally spaced times to report, in place of `t_eval`; 1001 by default.
    states
        Whether to keep `Result.x` during the solve, not compute it at its first use.
    preset
        ``"paper"``: the method of Bartel and Schaller as printed. Other arguments override it.
    rho
        The weight of the state in the goal ``"weighted"``.
    indicator
        For the goals ``"energy"`` and ``"weighted"``: ``"defect"`` (the default) or ``"dwr"``.
    adjoint, sweeps
        ``"exact"`` (the default), or ``"block-jacobi"`` with this many sweeps (1).
    marking, theta
        ``"predictive"`` (the default), ``"uniform"``, or ``"doerfler"`` with this share (0.5).
    input_rule
        How dg0 takes the input: ``"cell-mean"`` (the default) or ``"right-endpoint"``.
    initial_cells
        The number of cells that the first grid starts from.
    max_cells, max_cycles, max_memory
        Budgets. The memory is what the run takes beside the model, in bytes or as a text such
        as ``"2GiB"``. By default all but the factors of one step keep to 2 GiB.
    threads
        The number of threads. The result does not depend on it.

    Warns
    -----
    ToleranceWarning
        If the tolerance is not met. The best result is returned.

    Raises
    ------
    ValueError, TypeError
        For bad input. An exception from a function in `u` or `goal` comes through unchanged.
    """
    if t_eval is not None and samples is not None:
        raise ValueError("give either t_eval or samples, not both")
    if t_span is not None:
        if t_start is not None or t_end is not None:
            raise ValueError("give either t_span, or t_start and t_end")
        if (ends := vector(t_span, "t_span")).size != 2:
            raise ValueError(f"t_span must hold two times, but has {ends.size}")
        t_start, t_end = ends.tolist()
    tables = _samples.Tables(interpolation)
    problem, sources = _describe(system, (t_start, t_end, t_eval), u, x0, breakpoints, tables)
    parts = None
    if isinstance(goal, Functional):
        parts, goal = _functional.parts(goal, problem.system.states), None
    settings = {
        **_given(_text, preset=preset, goal=goal, method=method, indicator=indicator),
        **_given(_text, adjoint=adjoint, marking=marking, input_rule=input_rule, reduce=reduce),
        **_given(real_number, tol=tol, rho=rho, theta=theta),
        **_given(count, sweeps=sweeps, samples=samples, threads=threads),
        **_given(count, initial_cells=initial_cells, max_cells=max_cells, max_cycles=max_cycles),
        **_given(_text if isinstance(max_memory, str) else count, max_memory=max_memory),
        **_given(_switch, states=states, prove=prove, outputs_only=outputs_only),
        **_given(_switch, after_jumps=after_jumps),
        **_given(lambda times, _: vector(times, "t_eval"), times=t_eval),
    }
    solution = problem.solve(settings, [source.live() for source in sources], parts)
    for source in sources:
        source.seal()
    result = Result._wrap(solution, sources)
    for message in _warnings(result):
        warnings.warn(message, ToleranceWarning, stacklevel=2)
    return result


def _describe(
    system: Any,
    times: tuple[float | None, float | None, ArrayLike | None],
    u: InputLike,
    x0: ArrayLike | None,
    breakpoints: ArrayLike | None,
    tables: _samples.Tables,
) -> tuple[_native.Problem, list[Source]]:
    t_start, t_end, t_eval = times
    problem, own_end = _models.template(system)
    notes: list[str] = []
    signals: list[tuple[int, _native.Signal]] = []
    sources: list[Source] = []
    if u is not None:
        edges = [] if breakpoints is None else vector(breakpoints, "breakpoints").tolist()
        signals, sources = _inputs.split(u, problem, edges, tables)
    if breakpoints is not None and not sources:
        notes.append("`breakpoints` has no effect, because `u` holds no function")
    if tables.is_row_count:
        notes.append("the index of `u` counts its rows, and is taken as the time")

    start = problem.t_start if t_start is None else real_number(t_start, "t_start")
    end = own_end if t_end is None else t_end
    if end is None:
        end = tables.end if t_eval is None else vector(t_eval, "t_eval").max(initial=-np.inf)
        if end == -np.inf:
            raise TypeError("solve needs t_end, the end of the horizon")

    state = None
    if x0 is not None:
        state = vector(x0, "x0")
        if np.ndim(x0) == 0:
            state = np.repeat(state, problem.system.states)
    elif problem.is_netlist and (u is not None or start != problem.t_start):
        changed = "`t_start`" if u is None else "`u`"
        notes.append(
            f"the initial state is the netlist's own, and was not found anew for {changed}"
        )
    elif isinstance(system, System) and system._on_start:
        notes.append(system._on_start)
    keeps_input = u is None or not isinstance(system, Problem)
    horizon = [start, real_number(end, "t_end")]
    return problem.changed(horizon, keeps_input, signals, state, notes), sources


def _given(convert: Callable[[object, str], object], **values: object) -> dict[str, object]:
    return {name: convert(value, name) for name, value in values.items() if value is not None}


def _text(value: object, name: str) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {type(value).__name__}")
    return value


def _switch(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {type(value).__name__}")
    return bool(value)


def _warnings(result: Result) -> list[str]:
    marked = (note.partition("warning: ") for note in result.notes)
    messages = [message for before, _, message in marked if message and not before]
    if not result.converged:
        because = f": {result.unproven_because}" if result.stop_reason == "unproven" else ""
        messages.append(
            f"the tolerance {result.tol:g} was not met: {result.message}{because} "
            f"({_display.error_name(result)} {result.estimated_error:.2e})"
        )
    return messages
