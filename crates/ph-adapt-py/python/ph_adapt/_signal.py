"""The built-in input signals."""

from __future__ import annotations

import numbers
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, real_array, real_number, vector


class Signal:
    """An input on one port, which knows its own jumps and runs without the interpreter.

    Make one with the methods below. Signals and numbers combine with ``+``, ``-`` and ``*``, and
    a signal divides by a number. A product of two signals that holds a table is only sampled, like
    a function, and does not pickle. Called with a
    time or an array of times, a signal gives its values; at a jump that is the left limit.

    >>> from ph_adapt import Signal
    >>> (Signal.step(time=1, value=2) + 1)([0, 1, 2])
    array([1., 1., 3.])
    """

    __module__ = "ph_adapt"
    _terms: tuple[_native.Signal, ...]
    _text: str
    # NumPy then leaves a number times a signal to the signal.
    __array_priority__ = 1.0

    def __init__(self) -> None:
        raise TypeError("make a Signal with one of its methods, such as Signal.sine")

    @classmethod
    def _wrap(cls, text: str, *terms: _native.Signal) -> Signal:
        signal = cls.__new__(cls)
        signal._text, signal._terms = text, terms
        return signal

    @classmethod
    def _of_numbers(cls, kind: str, **given: float | None) -> Signal:
        values = {k: v if v is None else real_number(v, k) for k, v in given.items()}
        text = ", ".join(f"{name}={value!r}" for name, value in values.items())
        return cls._wrap(f"Signal.{kind}({text})", getattr(_native.Signal, kind)(**values))

    @classmethod
    def constant(cls, value: float) -> Signal:
        """Make the signal that is `value` at all times."""
        return cls._of_numbers("constant", value=value)

    @classmethod
    def step(cls, *, time: float, value: float = 1.0) -> Signal:
        """Make the signal that is zero up to and including `time`, and then `value`."""
        return cls._of_numbers("step", time=time, value=value)

    @classmethod
    def impulse(cls, *, time: float, value: float = 1.0) -> Signal:
        """Make a Dirac impulse whose area is `value`."""
        return cls._of_numbers("impulse", time=time, value=value)

    @classmethod
    def sine(cls, *, frequency: float, amplitude: float = 1.0, phase: float = 0.0) -> Signal:
        """Make ``amplitude * sin(2 pi frequency t + phase)``."""
        return cls._of_numbers("sine", frequency=frequency, amplitude=amplitude, phase=phase)

    @classmethod
    def pulse(
        cls,
        *,
        start: float,
        width: float,
        value: float = 1.0,
        rise: float = 0.0,
        fall: float = 0.0,
        period: float | None = None,
    ) -> Signal:
        """Make a pulse that rises from `start` on, stays at `value` for `width`, and falls.

        With a `period` it repeats.
        """
        return cls._of_numbers(
            "pulse", start=start, width=width, value=value, rise=rise, fall=fall, period=period
        )

    @classmethod
    def table(
        cls, times: ArrayLike, values: ArrayLike, *, interpolation: Literal["linear", "hold"]
    ) -> Signal:
        """Make a signal from samples at ascending times, which may be uneven.

        ``"linear"`` joins the samples by straight lines, and ``"hold"`` keeps each value until the
        next time. The first and the last value continue outside the table.
        """
        if interpolation not in ("linear", "hold"):
            raise ValueError(f'interpolation must be "linear" or "hold", but is {interpolation!r}')
        times, values = vector(times, "times"), vector(values, "values")
        text = f"Signal.table(<{times.size} samples>, interpolation={interpolation!r})"
        return cls._wrap(text, _native.Signal.table(times, values, interpolation == "hold"))

    @classmethod
    def formula(cls, formula: str, *, breakpoints: ArrayLike = ()) -> Signal:
        """Make a signal from a formula in ``t``, spelled as in problem files.

        `breakpoints` are the times of its jumps and kinks, as far as they are known.
        """
        times = vector(breakpoints, "breakpoints").tolist()
        text = f"Signal.formula({formula!r}{f', breakpoints={times}' if times else ''})"
        return cls._wrap(text, _native.Signal.formula(formula, times))

    def __call__(self, t: ArrayLike) -> Array:
        """Evaluate at a time, or at each in an array."""
        times = real_array(t, "t")
        values = np.sum([term.values(times.ravel()) for term in self._terms], axis=0)
        return values.reshape(times.shape)[()]  # type: ignore[no-any-return]

    def __add__(self, other: Signal | float) -> Signal:
        if isinstance(other, numbers.Real):
            other = Signal.constant(other)
        if not isinstance(other, Signal):
            return NotImplemented
        return self._wrap(f"{self._text} + {other._text}", *self._terms, *other._terms)

    __radd__ = __add__

    def __mul__(self, other: Signal | float) -> Signal:
        if isinstance(other, numbers.Real):
            other = Signal.constant(other)
        if not isinstance(other, Signal):
            return NotImplemented
        products = (left.times(right) for left in self._terms for right in other._terms)
        return self._wrap(f"{self._as_factor()} * {other._as_factor()}", *products)

    __rmul__ = __mul__

    def __truediv__(self, other: float) -> Signal:
        if not isinstance(other, numbers.Real):
            return NotImplemented
        return self * Signal.constant(1 / float(other))

    def __neg__(self) -> Signal:
        return self._wrap(f"-{self._as_factor()}", *(self * -1)._terms)

    def __pos__(self) -> Signal:
        return self

    def __sub__(self, other: Signal | float) -> Signal:
        if isinstance(other, numbers.Real):
            other = Signal.constant(other)
        return self + -other if isinstance(other, Signal) else NotImplemented

    def __rsub__(self, other: float) -> Signal:
        return (-self).__add__(other)

    def _as_factor(self) -> str:
        return self._text if len(self._terms) == 1 else f"({self._text})"

    def __repr__(self) -> str:
        return self._text
