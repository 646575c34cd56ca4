"""Runs SciPy's solvers for `cargo xtask peers`.

The problem file and the requests are described in xtask/src/peers/exchange.rs and driver.rs.
"""

import ctypes
import math
import os
import platform
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import integrate, signal, sparse
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped,import-not-found,unused-ignore]

Array = NDArray[np.float64]
Slope = Callable[[float, Array], Array]


def read_arrays(path: str) -> Iterator[Array]:
    """The arrays of a problem file, in order."""
    rest: Array = np.fromfile(path)
    while rest.size:
        end = 1 + int(rest[0])
        yield rest[1:end]
        rest = rest[end:]


class Problem:
    """E x' = A x + F u and y = C x + D u, with an input that is smooth between edges."""

    def __init__(self, path: str) -> None:
        arrays = read_arrays(path)
        n, ports, _, mass, self.lower, self.upper = map(int, next(arrays))

        def matrix(columns: int) -> Any:
            start, column = (next(arrays).astype(np.int32) for _ in range(2))
            shape = (start.size - 1, columns)
            return sparse.csr_array((next(arrays), column, start), shape=shape)

        e, self.a, forcing, self.c, d, _, _ = map(matrix, (n, n, n, n, ports, n, n))
        self.e = e.tocsc() if mass else None
        self.forcing: Array = forcing.toarray().T
        self.d: Array = d.toarray()
        self.x0, self.times, self.edges, levels, terms, sizes = arrays
        self.levels = levels.reshape(-1, ports)
        self.terms = [(int(p), k, a, b) for p, k, a, b in terms.reshape(-1, 4).tolist()]
        self.sizes = sizes.reshape(-1, n)

    def smooth_input(self, times: Array) -> Array:
        """The input without its levels, one row for each time."""
        u = np.zeros((times.size, self.levels.shape[1]))
        for port, kind, a, b in self.terms:
            wave = np.exp(-((times - a) ** 2) / b) if kind else np.sin(a * times) ** b
            u[:, port] += wave
        return u

    def feedthrough(self) -> Array:
        """D u at the samples, with left limits at jumps."""
        segments = np.searchsorted(self.edges[1:], self.times)
        return (self.smooth_input(self.times) + self.levels[segments]) @ self.d.T

    def slope(self, matrix: Any, segment: int, mass_factor: Any) -> Slope:
        """The right-hand side on one segment. It adds only to the rows that are forced."""

        def support(column: Array) -> tuple[Any, Any]:
            rows = np.flatnonzero(column)
            if rows.size == 1:
                return int(rows[0]), float(column[rows[0]])
            if 4 * rows.size > column.size:
                return slice(None), column.copy()
            return rows, column[rows]

        level = self.forcing @ self.levels[segment]
        constants = [support(level)] if level.any() else []
        waves = [(*support(self.forcing[:, p]), k, a, b) for p, k, a, b in self.terms]

        def evaluate(t: float, x: Array) -> Array:
            f: Array = matrix @ x
            for rows, values in constants:
                f[rows] += values
            for rows, values, kind, a, b in waves:
                u = math.exp(-((t - a) ** 2) / b) if kind else math.sin(a * t) ** b
                f[rows] += values * u
            return f if mass_factor is None else mass_factor.solve(f)

        return evaluate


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
    for segment, (start, end) in enumerate(pairwise(problem.edges.tolist())):
        slope = problem.slope(matrix, segment, factor)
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


def lsim(problem: Problem, refinement: int) -> Array:
    """C x at the samples, from a grid `refinement` times as fine that holds the jumps.

    The levels are held, which is exact, and the smooth part is interpolated.
    """
    a, b = problem.a.toarray(), problem.forcing
    if problem.e is not None:
        factor = splu(problem.e)
        a, b = factor.solve(a), factor.solve(b)
    system = (a, b, problem.c.toarray(), np.zeros_like(problem.d))
    cells = (problem.times.size - 1) * refinement
    grid, step = np.linspace(0.0, problem.times[-1], cells + 1, retstep=True)
    segments = np.searchsorted(problem.edges[1:-1], grid + step / 2)
    y = np.zeros((grid.size, problem.d.shape[0]))
    if problem.terms or problem.x0.any():
        smooth = problem.smooth_input(grid)
        y += signal.lsim(system, smooth, grid, problem.x0)[1].reshape(y.shape)
    if problem.levels.any():
        held = problem.levels[segments]
        y += signal.lsim(system, held, grid, interp=False)[1].reshape(y.shape)
    return y[::refinement]


def flush_subnormals() -> None:
    """Sets flush-to-zero through glibc's `fenv_t`, whose last word is the SSE control."""
    if platform.machine() == "x86_64" and platform.libc_ver()[0] == "glibc":
        library, environment = ctypes.CDLL("libm.so.6"), (ctypes.c_uint32 * 8)()
        library.fegetenv(environment)
        environment[7] |= 0x8040
        library.fesetenv(environment)


def main() -> None:
    """Answers requests until the input ends."""
    problem = Problem(sys.argv[1])
    warnings.simplefilter("ignore")
    flush_subnormals()
    print("ready", flush=True)
    for request in sys.stdin:
        method, linear, setting, sizes = request.split()
        # BLAS starts with one thread, so that any others inherit flush-to-zero.
        threadpool_limits(os.cpu_count() if linear.endswith("-threaded") else 1)
        start = time.perf_counter()
        try:
            if method == "lsim":
                y = lsim(problem, round(float(setting)))
            else:
                y = march(problem, method, linear, float(setting), int(sizes))
        except (ArithmeticError, MemoryError, RuntimeError, ValueError) as error:
            print("failed", *str(error).split(), flush=True)
            continue
        seconds = time.perf_counter() - start
        values = (y + problem.feedthrough()).ravel().tolist()
        print("done", seconds, " ".join(map(repr, values)), flush=True)


if __name__ == "__main__":
    main()
