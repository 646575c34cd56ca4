"""Measurements on an output."""

from __future__ import annotations

from functools import cached_property
from typing import Literal

import numpy as np

from . import _native
from ._arrays import Array, real_number


class Curve:
    """One output at all times, from `Result.curve`. It does not depend on the sample times.

    Extremes, mean and RMS are as accurate as the output. The time of a crossing has that error
    over the slope there.

    >>> import ph_adapt as ph
    >>> lag = ph.System.from_transfer_function([1], [1, 1])
    >>> ph.solve(lag, t_end=5, u=1).curve().crossings(0.5).round(4)
    array([0.6931])
    """

    __module__ = "ph_adapt"
    _curve: _native.Curve

    def __init__(self) -> None:
        raise TypeError("a Curve comes from Result.curve")

    @classmethod
    def _wrap(cls, native: _native.Curve) -> Curve:
        curve = cls.__new__(cls)
        curve._curve = native
        return curve

    @cached_property
    def _extremes(self) -> list[tuple[float, float]]:
        return self._curve.extremes()

    def between(self, start: float, end: float) -> Curve:
        """Give the part between two times."""
        return self._wrap(self._curve.between(real_number(start, "start"), real_number(end, "end")))

    def min(self) -> float:
        """Give the least value."""
        return self._extremes[0][1]

    def max(self) -> float:
        """Give the greatest value."""
        return self._extremes[1][1]

    def argmin(self) -> float:
        """Give the time of the least value."""
        return self._extremes[0][0]

    def argmax(self) -> float:
        """Give the time of the greatest value."""
        return self._extremes[1][0]

    def integral(self) -> float:
        """Give the integral over time."""
        return self._curve.integral()

    def mean(self) -> float:
        """Give the mean over time."""
        return self._curve.mean()

    def rms(self) -> float:
        """Give the root of the mean square over time."""
        return self._curve.rms()

    def crossings(
        self, level: float = 0.0, direction: Literal["rising", "falling", "both"] = "both"
    ) -> Array:
        """Give the times at which it passes `level`, by more than its error on each side."""
        if direction not in ("rising", "falling", "both"):
            raise ValueError(
                f'direction must be "rising", "falling" or "both", but is {direction!r}'
            )
        found = self._curve.crossings(real_number(level, "level"))
        return np.array(
            [t for t, rising in found if direction != ("falling" if rising else "rising")]
        )
