"""The problem file, which xtask/src/peers/exchange.rs describes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[np.float64]


def read_arrays(path: str) -> Iterator[Array]:
    """The arrays of a problem file, in order."""
    rest: Array = np.fromfile(path)
    while rest.size:
        end = 1 + int(rest[0])
        yield rest[1:end]
        rest = rest[end:]


@dataclass
class Lines:
    """Straight pieces of input, in the order of their starts. Each holds until its port's next."""

    port: NDArray[np.int32]
    start: Array
    level: Array
    slope: Array
    jump: Array

    def on(self, port: int) -> "Lines":
        """Those of one port."""
        own = np.flatnonzero(self.port == port)
        return Lines(*(column[own] for column in vars(self).values()))

    def before(self, times: Array) -> NDArray[np.intp]:
        """For the lines of one port, the one that holds just before each time, or the first."""
        return np.maximum(self.start.searchsorted(times) - 1, 0)

    def values(self, times: Array) -> Array:
        """For the lines of one port, the input, with left limits at jumps."""
        line = self.before(times)
        return self.level[line] + self.slope[line] * (times - self.start[line])


class Problem:
    """E x' = A x + F u and y = C x + D u, with an input of lines and smooth waves."""

    def __init__(self, path: str) -> None:
        arrays = read_arrays(path)
        n, self.ports, _, mass, self.lower, self.upper, self.drifts = map(int, next(arrays))

        def matrix(columns: int) -> Any:
            start, column = (next(arrays).astype(np.int32) for _ in range(2))
            shape = (start.size - 1, columns)
            return sparse.csr_array((next(arrays), column, start), shape=shape)

        e, self.a, forcing, self.c, d, _, _, levels = map(
            matrix, (n, n, n, n, self.ports, n, n, self.ports)
        )
        self.e = e.tocsc() if mass else None
        self.forcing = forcing.T
        self.d: Array = d.toarray()
        slopes, jumps, self.x0, self.times, self.edges, waves, sizes = (
            next(arrays) for _ in range(7)
        )
        self.energy = matrix(n)
        self.first_line = levels.indptr
        starts = np.repeat(self.edges[:-1], np.diff(levels.indptr))
        self.lines = Lines(levels.indices, starts, levels.data, slopes, jumps)
        self.by_port = [self.lines.on(port) for port in range(self.ports)]
        self.waves = [(int(p), k, a, b) for p, k, a, b in waves.reshape(-1, 4).tolist()]
        self.sizes = sizes.reshape(-1, n)
        self.sampled_input = self.input(self.times)
        self.feedthrough = self.sampled_input @ self.d.T

    def input(self, times: Array) -> Array:
        """The input, one row for each time, with left limits at jumps."""
        u = np.column_stack([lines.values(times) for lines in self.by_port])
        for port, kind, a, b in self.waves:
            u[:, port] += np.exp(-((times - a) ** 2) / b) if kind else np.sin(a * times) ** b
        return u
