"""Step and impulse responses."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _models, _native
from ._arrays import Array
from ._result import Result
from ._signal import Signal
from ._solve import solve
from ._system import System

# Up to this many states, all poles take about a second.
_MOST_STATES = 1000
# A response is shown until its modes have fallen to a thousandth, or one has grown a hundredfold.
_DECAY, _GROWTH = math.log(1000), math.log(100)
# More swings than these fill a plot. An undamped mode shows all there is in fewer.
_MOST_PERIODS, _UNDAMPED_PERIODS = 50, 10
# A double eigenvalue moves by the root of the rounding, so this much is taken as zero.
_NEGLIGIBLE = 1e-7
# The horizon where no pole gives a time scale.
_WITHOUT_POLES = 10.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Response:
    """The response of every output to every port.

    Attributes
    ----------
    t
        The sample times.
    y
        The values, with shape (outputs, ports, times). At time 0 they are those just after it.
    output_names, port_names
        A name for each index of the first two axes.
    converged
        Whether every port's run met the tolerance.
    results
        The `Result` for each port, with its error and its curves.
    """

    __module__ = "ph_adapt"

    t: Array = field(repr=False)
    y: Array = field(repr=False)
    output_names: tuple[str, ...]
    port_names: tuple[str, ...]
    converged: bool
    results: tuple[Result, ...] = field(repr=False)


def step_response(system: Any, t_end: float | None = None, **options: Any) -> Response:
    """Give the response from rest to a unit step on each port in turn.

    Without `t_end` or `t_eval`, the horizon follows from the poles, for up to 1000 states. Other
    arguments are those of `solve`.

    >>> import ph_adapt as ph
    >>> response = ph.step_response(ph.System.from_transfer_function([2], [1, 1]))
    >>> float(response.t[-1]), round(float(response.y[0, 0, -1]), 2)
    (7.0, 2.0)
    """
    return _respond(system, Signal.constant(1), t_end, options)


def impulse_response(system: Any, t_end: float | None = None, **options: Any) -> Response:
    """Give the response to a unit impulse, as `step_response` does to a step.

    An impulse that passes straight to an output is left out of it, with a `ToleranceWarning`.
    """
    return _respond(system, Signal.impulse(time=0), t_end, options)


def _respond(model: Any, signal: Signal, t_end: float | None, options: dict[str, Any]) -> Response:
    given = _models.template(model)[0]
    system = System._wrap(given.system)
    system._template = _native.Problem.at_rest(given.system, given.output_names, given.port_names)
    if not system.ports:
        raise ValueError("the system has no port to respond to; give it a matrix B")
    if t_end is None and options.get("t_eval") is None:
        t_end = _horizon(_poles(system))
    options = {"after_jumps": True, **options}
    results = tuple(
        solve(
            system, t_end, u=[signal if k == port else None for k in range(system.ports)], **options
        )
        for port in range(system.ports)
    )
    return Response(
        t=results[0].t,
        y=np.stack([result.y for result in results], axis=1),
        output_names=results[0].output_names,
        port_names=tuple(given.port_names),
        converged=all(result.converged for result in results),
        results=results,
    )


def _poles(system: System) -> list[complex]:
    """Give the finite poles that are not zero, the slow ones most accurately."""
    if system.states > _MOST_STATES:
        raise ValueError(f"give t_end: it is chosen only for up to {_MOST_STATES} states")
    E, A, *_ = system._dense()
    if not E.any() or not A.any():
        return []
    rates = np.abs(A).sum(axis=1)[E.any(axis=1)] / np.abs(E).sum(axis=1)[E.any(axis=1)]
    slow = rates[rates > 0].min(initial=np.abs(A).max() / np.abs(E).max())
    # An irrational shift is no pole. The inverses of the others' distances keep infinite ones at 0.
    shift = slow / (100 * math.pi)
    try:
        inverses = np.linalg.eigvals(np.linalg.solve(shift * E - A, E))
    except np.linalg.LinAlgError:
        raise ValueError("the system's equations do not determine its state") from None
    poles = shift - 1 / inverses[np.abs(inverses) > _NEGLIGIBLE * np.abs(inverses).max()]
    return [complex(pole) for pole in poles if abs(pole) > _NEGLIGIBLE * slow]


def _horizon(poles: list[complex]) -> float:
    def lasts(pole: complex) -> float:
        period = 2 * math.pi / abs(pole)
        if pole.real >= -_NEGLIGIBLE * abs(pole):
            return _UNDAMPED_PERIODS * period
        return min(_DECAY / -pole.real, _MOST_PERIODS * period)

    growing = [_GROWTH / pole.real for pole in poles if pole.real > _NEGLIGIBLE * abs(pole)]
    horizon = min([max(map(lasts, poles), default=_WITHOUT_POLES), *growing])
    unit = 10.0 ** (math.floor(math.log10(horizon)) - 1)
    return float(f"{math.ceil(horizon / unit) * unit:.2g}")
