"""Systems that are built from parts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from . import _models, _native
from ._arrays import real_number
from ._system import System


@dataclass(frozen=True)
class Coupling:
    """A connection between two ports, such as ``"drive.2"`` or ``"filter.v1"``.

    Attributes
    ----------
    kind
        ``"feedback"``: u_b gains ``gain * y_a``, and u_a gains ``-gain * y_b``.
        ``"rigid"``: ``y_b = gain * y_a``, held by a reaction on both ports.
        ``"signal"``: u_b gains ``gain * y_a``, where a may be any output. Only this kind does not
        keep power.
    a, b
        The ports, which count from 1 as in problem files.
    gain
        1 by default.
    """

    __module__ = "ph_adapt"

    kind: Literal["feedback", "rigid", "signal"]
    a: str
    b: str
    gain: float = 1.0


def couple(
    parts: Mapping[str, Any],
    couplings: Iterable[Coupling] = (),
    *,
    outputs: Iterable[str] | None = None,
) -> System:
    """Join `parts`, by name, into one system whose ledger shows each of them.

    A part is any model that `solve` takes. One from `load` keeps its own input and initial state,
    and `u` adds to that input. `outputs` names the outputs wanted; the default is all.

    >>> import ph_adapt as ph
    >>> store = ph.System(B=1)
    >>> link = ph.Coupling("feedback", "mass.1", "spring.1")
    >>> whole = ph.couple({"mass": store, "spring": store}, [link])
    >>> result = ph.solve(whole, t_end=1, u={"mass.1": 1})
    >>> round(result.energy.parts["mass"].final, 4)
    0.354
    """
    members = [(name, _models.template(model)[0]) for name, model in parts.items()]
    links = [(str(it.kind), [it.a, it.b], real_number(it.gain, "gain")) for it in couplings]
    wanted = [outputs] if isinstance(outputs, str) else None if outputs is None else list(outputs)
    problem = _native.Problem.coupled(members, links, wanted)
    system = System._wrap(problem.system)
    system._template = problem
    return system
