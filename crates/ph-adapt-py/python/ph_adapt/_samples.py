"""Inputs that are given as samples: ``(T, U)``, or a pandas Series or DataFrame."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ._arrays import Array, real_array, vector
from ._signal import Signal


def _is_pandas(value: object) -> bool:
    return hasattr(value, "iloc") and hasattr(value, "index")


def is_record(value: Any) -> bool:
    if _is_pandas(value):
        return bool(len(value) > 1)
    if not (isinstance(value, tuple) and len(value) == 2):
        return False
    times = value[0]
    is_flat = isinstance(times, list) and all(map(np.isscalar, times))
    return (is_flat or hasattr(times, "shape") or isinstance(times, range)) and np.size(times) > 1


def holds_constants(value: Any, ports: int) -> bool:
    """Tell pandas data with one number for each port, which counts like any other array."""
    return _is_pandas(value) and bool(value.size == ports)


def _times_of(index: Any) -> Array:
    if index.dtype.kind == "M":
        index = index - index[0]
    if index.dtype.kind == "m":
        return vector(index / np.timedelta64(1, "s"), "the index of u")
    return vector(index, "the index of u")


@dataclass
class Tables:
    """Turns records into signals, and keeps the last time that any of them reaches."""

    interpolation: Literal["linear", "hold"]
    end: float = -math.inf
    is_row_count: bool = False

    def read(self, record: Any, ports: int) -> list[Signal]:
        """Give a signal for each of `ports` ports."""
        if _is_pandas(record):
            times, values = _times_of(record.index), real_array(record.to_numpy(), "u").T
            self.is_row_count |= type(record.index).__name__ == "RangeIndex"
        else:
            times, values = vector(record[0], "T in u"), real_array(record[1], "U in u")
            if ports == times.size and values.ndim == 2:
                raise ValueError(
                    "U in u is square, so its rows could be ports or times; "
                    "give a list with (T, values) for each port"
                )
            # SciPy has a row for each time, and python-control one for each port.
            values = values.T if values.shape == (times.size, ports) else values
        values = np.atleast_2d(values)
        if values.shape != (ports, times.size):
            raise ValueError(
                f"u has {times.size} times for {ports} port(s), "
                f"but its values have shape {values.shape}"
            )
        self.end = max(self.end, float(times[-1]))
        return [Signal.table(times, row, interpolation=self.interpolation) for row in values]
