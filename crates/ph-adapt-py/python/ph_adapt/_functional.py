"""Goals of the user's own."""

from __future__ import annotations

import contextvars
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, real_number, vector


@dataclass(frozen=True, kw_only=True, eq=False)
class Functional:
    """A goal that is one number: ``terminal(x, u)`` at the end, plus the integral of ``running``.

    Give it to `solve` as `goal`. The result then has its `value` and `value_error`.

    Attributes
    ----------
    running
        Takes ``(t, x, u)``, and returns the integrand and its gradient with respect to x.
    terminal
        Takes ``(x, u)`` at the end of the horizon, and returns a value and its gradient.
    scale
        What the tolerance is relative to; by default the magnitude of the goal's value.
    breakpoints
        The times at which the integrand jumps or kinks, such as the ends of a window.
    """

    __module__ = "ph_adapt"

    running: Callable[[float, Array, Array], tuple[float, ArrayLike]] | None = None
    terminal: Callable[[Array, Array], tuple[float, ArrayLike]] | None = None
    scale: float | None = None
    breakpoints: ArrayLike = ()

    def __post_init__(self) -> None:
        parts = [part for part in (self.running, self.terminal) if part is not None]
        if not parts or not all(map(callable, parts)):
            raise TypeError("a Functional needs a function as running, as terminal, or as both")
        if self.scale is not None and not 0 < real_number(self.scale, "scale") < np.inf:
            raise ValueError(f"scale must be positive and finite, but is {self.scale}")
        if not np.isfinite(vector(self.breakpoints, "breakpoints")).all():
            raise ValueError("breakpoints must be finite")


class Parts(NamedTuple):
    """A functional as the compiled module takes it."""

    running: Callable[..., tuple[float, Array]] | None
    terminal: Callable[..., tuple[float, Array]] | None
    scale: float | None
    breakpoints: list[float]


def parts(goal: Functional, states: int) -> Parts:
    """Wrap the goal's functions in checks of what they return."""
    context = contextvars.copy_context()

    def checked(name: str) -> Callable[..., tuple[float, Array]] | None:
        function = getattr(goal, name)

        def call(*arguments: object) -> tuple[float, Array]:
            returned = context.copy().run(function, *arguments)
            if not isinstance(returned, tuple | list) or len(returned) != 2:
                raise TypeError(f"{name} must return a value and a gradient")
            gradient = vector(returned[1], f"the gradient of {name}")
            if gradient.size != states:
                raise ValueError(
                    f"the gradient of {name} has length {gradient.size}, "
                    f"but the system has {states} states"
                )
            return real_number(returned[0], f"the value of {name}"), gradient

        return None if function is None else call

    scale = None if goal.scale is None else real_number(goal.scale, "scale")
    breakpoints = vector(goal.breakpoints, "breakpoints").tolist()
    return Parts(checked("running"), checked("terminal"), scale, breakpoints)
