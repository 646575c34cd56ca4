"""Runs SciPy's solvers for `cargo xtask peers`.

The problem file and the requests are described in xtask/src/peers/exchange.rs and driver.rs.
"""

import ctypes
import math
import os
import platform
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
from problem import Array, Problem
from projection import Projection
from scipy import integrate, sparse
from scipy.signal import lsim
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped,import-not-found,unused-ignore]

Slope = Callable[[float, Array], Array]


def support(column: Array) -> tuple[Any, Any]:
    """The rows of a column that are not zero, and their values, in the form quickest to add."""
    rows = np.flatnonzero(column)
    if rows.size == 1:
        return int(rows[0]), float(column[rows[0]])
    if 4 * rows.size > column.size:
        return slice(None), column.copy()
    return rows, column[rows]


def slopes(problem: Problem, matrix: Any, mass_factor: Any) -> Iterator[Slope]:
    """The right-hand side on each segment in turn. It adds only to the rows that are forced."""
    columns = [support(column) for column in problem.forcing.T.toarray()]
    waves = [(*columns[port], kind, a, b) for port, kind, a, b in problem.waves]
    lines, current = problem.lines, dict[int, tuple[Any, Any, float, float, float]]()

    def evaluate(t: float, x: Array) -> Array:
        f: Array = matrix @ x
        for rows, values, start, level, slope in current.values():
            f[rows] += values * (level + slope * (t - start))
        for rows, values, kind, a, b in waves:
            u = math.exp(-((t - a) ** 2) / b) if kind else math.sin(a * t) ** b
            f[rows] += values * u
        return f if mass_factor is None else mass_factor.solve(f)

    for first, end in pairwise(problem.first_line):
        for k in range(first, end):
            port = lines.port.item(k)
            current.pop(port, None)
            if lines.level[k] or lines.slope[k]:
                line = lines.start.item(k), lines.level.item(k), lines.slope.item(k)
                current[port] = (*columns[port], *line)
        yield evaluate


def jacobian_options(problem: Problem, method: str, matrix: Any) -> dict[str, Any]:
    """The exact Jacobian, in the form that `method` takes."""
    if method == "DOP853":
        return {}
    if method != "LSODA":
        return {"jac": matrix}
    if not sparse.issparse(matrix):
        return {"jac": lambda t, x: matrix}
    entries, lower, upper = matrix.tocoo(), problem.lower, problem.upper
    packed = np.zeros((lower + upper + 1, problem.x0.size), order="F")
    packed[upper + entries.row - entries.col, entries.col] = entries.data
    return {"jac": lambda t, x: packed, "lband": lower, "uband": upper}


def march(problem: Problem, method: str, linear: str, tolerance: float, sizes: int) -> Array:
    """C x at the samples. Stepping by hand keeps no states, which `solve_ivp` would."""
    matrix = problem.a.toarray() if linear == "dense" else problem.a
    factor = None
    if problem.e is not None:
        factor = splu(problem.e, "MMD_AT_PLUS_A", options={"SymmetricMode": True})
    options = jacobian_options(problem, method, matrix)
    options.update(rtol=tolerance, atol=tolerance * problem.sizes[sizes])
    read = np.unique(problem.c.indices)
    c = problem.c[:, read].toarray()
    x, times, done = problem.x0, problem.times, 1
    kept = [x[read, None]]
    segments = pairwise(map(float, problem.edges))
    for (start, end), slope in zip(segments, slopes(problem, matrix, factor), strict=True):
        solver = getattr(integrate, method)(slope, start, x, end, **options)
        while solver.status == "running":
            message = solver.step()
            if solver.status == "failed":
                raise ArithmeticError(message)
            if solver.t >= times[done]:
                passed = int(times.searchsorted(solver.t, side="right"))
                dense = solver.dense_output()
                if method == "DOP853":
                    # Its interpolant is slow on long vectors, so cut it to what C reads.
                    dense.F, dense.y_old = dense.F[:, read], dense.y_old[read]
                    kept.append(dense(times[done:passed]))
                else:
                    kept.append(dense(times[done:passed])[read])
                done = passed
        x = solver.y
    outputs: Array = (c @ np.hstack(kept)).T
    return outputs


def on_even_grid(problem: Problem, refinement: int) -> Callable[[], Array]:
    """Readies `lsim` on a grid `refinement` times as fine as the samples, which holds the edges.

    The jumps are held and the rest is interpolated, so an even record is one call on its own rows.
    """
    cells = (problem.times.size - 1) * refinement
    grid, step = np.linspace(0.0, problem.times[-1], cells + 1, retstep=True)
    lines = problem.lines
    jumps = np.zeros((grid.size, problem.ports))
    np.add.at(jumps, (np.rint(lines.start / step).astype(int), lines.port), lines.jump)
    held = jumps.cumsum(axis=0)
    # A node that rounding has put beside its jump must still get the left limit.
    nodes = grid.copy()
    nodes[np.rint(problem.edges / step).astype(int)] = problem.edges
    continuous = problem.input(nodes) - np.vstack([held[:1], held[:-1]])

    def run() -> Array:
        a, b = problem.a.toarray(), problem.forcing.toarray()
        if problem.e is not None:
            factor = splu(problem.e)
            a, b = factor.solve(a), factor.solve(b)
        system = (a, b, problem.c.toarray(), np.zeros_like(problem.d))
        y = np.zeros((grid.size, problem.d.shape[0]))
        if problem.waves or lines.slope.any() or problem.x0.any():
            y += lsim(system, continuous, grid, problem.x0)[1].reshape(y.shape)
        if lines.jump.any():
            y += lsim(system, held, grid, interp=False)[1].reshape(y.shape)
        return y[::refinement]

    return run


def flush_subnormals() -> None:
    """Sets flush-to-zero through glibc's `fenv_t`, whose last word is the SSE control."""
    if platform.machine() == "x86_64" and platform.libc_ver()[0] == "glibc":
        library, environment = ctypes.CDLL("libm.so.6"), (ctypes.c_uint32 * 8)()
        library.fegetenv(environment)
        environment[7] |= 0x8040
        library.fesetenv(environment)


def interrupt(*_: object) -> None:
    """Ends a run at its cap, which spares the start of another interpreter."""
    raise TimeoutError


def main() -> None:
    """Answers requests until the input ends."""
    problem = Problem(sys.argv[1])
    projection = cache(partial(Projection, problem))
    warnings.simplefilter("ignore")
    flush_subnormals()
    signal.signal(signal.SIGALRM, interrupt)
    print("ready", flush=True)
    for request in sys.stdin:
        method, linear, setting, choice, cap = request.split()
        # BLAS starts with one thread, so that any others inherit flush-to-zero.
        threadpool_limits(os.cpu_count() if linear.endswith("-threaded") else 1)
        if method == "lsim":
            run = on_even_grid(problem, round(float(setting)))
        elif method in ("projection", "adjoint"):
            outputs = projection(method == "adjoint").outputs
            run = partial(outputs, float(choice), round(float(setting)), linear == "kept")
        else:
            run = partial(march, problem, method, linear, float(setting), int(choice))
        print("started", flush=True)
        try:
            try:
                signal.setitimer(signal.ITIMER_REAL, float(cap))
                start = time.perf_counter()
                y = run()
                seconds = time.perf_counter() - start
            finally:
                signal.setitimer(signal.ITIMER_REAL, 0)
        except TimeoutError:
            print("capped", flush=True)
        except (ArithmeticError, MemoryError, RuntimeError, ValueError) as error:
            print("failed", type(error).__name__, *str(error).split(), flush=True)
        else:
            values = (y + problem.feedthrough).ravel().tolist()
            print("done", seconds, " ".join(map(repr, values)), flush=True)


if __name__ == "__main__":
    main()
