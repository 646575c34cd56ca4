"""From the argument ``u`` to signals and functions on ports."""

from __future__ import annotations

import contextvars
import copy
import math
import pickle
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _samples
from ._arrays import real_array, vector
from ._signal import Signal

Function: TypeAlias = Callable[[float], ArrayLike]
PortInput: TypeAlias = Signal | Function | ArrayLike | tuple[ArrayLike, ArrayLike] | None
InputLike: TypeAlias = PortInput | Sequence[PortInput] | Mapping[str, PortInput]

# At this many recorded times a function must still agree before it is used again.
_PROBES = 16


class Callback(NamedTuple):
    """A function as the compiled module takes it."""

    port: int
    function: Callable[[float], list[float]]
    tape: _native.Tape
    breakpoints: list[float]


@dataclass
class Source:
    """A user's function on `width` ports from `port` on, and the tape of what it has returned.

    A result replays the tape for its states and dense output, because the function may be gone
    (a lambda does not pickle) or may have changed (a closure over the variable of a loop). Only
    outputs with feedthrough need it again, at times that were not sampled.
    """

    function: Function | None
    name: str
    port: int
    width: int
    breakpoints: list[float]
    tape: _native.Tape
    probes: list[tuple[float, list[float]]] = field(default_factory=list)
    trusted: bool = False

    def live(self) -> Callback:
        """Give the function for the solve itself."""
        # The solver's threads get the caller's context variables, such as numpy.errstate.
        context = contextvars.copy_context()
        return self._callback(lambda t: context.run(self._evaluate, t))

    def seal(self) -> None:
        """End the solve."""
        self.probes = self.tape.excerpt(_PROBES)

    def replay(self) -> Callback:
        """Give the function for a later pass. It is checked before its next use."""
        self.trusted = False
        return self._callback(self._evaluate_again)

    def _callback(self, function: Callable[[float], list[float]]) -> Callback:
        return Callback(self.port, function, self.tape, self.breakpoints)

    def _evaluate(self, t: float) -> list[float]:
        if self.function is None:
            raise RuntimeError(
                f"this needs the input at t = {t}, but {self.name} could not be pickled with the "
                "result; use a Signal or a module's function, or put the time in t_eval"
            )
        value = self.function(t)
        if self.width == 1 and isinstance(value, float):
            return [value]
        values = vector(value, f"the value of {self.name}(t)")
        if values.size != self.width:
            raise ValueError(
                f"{self.name}(t) must give {self.width} value(s), one for each port, "
                f"but gave {values.size} at t = {t}"
            )
        return list(values.tolist())

    def _evaluate_again(self, t: float) -> list[float]:
        values = self._evaluate(t)
        if not self.trusted:
            for time, recorded in self.probes:
                pairs = zip(self._evaluate(time), recorded, strict=True)
                if not all(math.isclose(now, then, rel_tol=1e-12) for now, then in pairs):
                    raise RuntimeError(
                        f"this needs the input at t = {t}, but {self.name} has changed since the "
                        "solve; bind the variables that it uses, or put the time in t_eval"
                    )
            self.trusted = True
        return values

    def for_pickle(self) -> Source:
        """Give a copy that pickles, without the function if need be."""
        source = copy.copy(self)
        try:
            pickle.dumps(self.function)
        except Exception:  # An object's own __reduce__ may raise anything.
            source.function = None
        return source


def split(
    u: InputLike, problem: _native.Problem, breakpoints: list[float], tables: _samples.Tables
) -> tuple[list[tuple[int, _native.Signal]], list[Source]]:
    """Sort an input into built-in signals, each with its port, and functions."""

    def source(function: Function, name: str, port: int, width: int) -> Source:
        return Source(function, name, port, width, breakpoints, _native.Tape.blank(width))

    ports = problem.system.ports
    if ports and callable(u) and not isinstance(u, Signal):
        return [], [source(u, "u", 0, ports)]
    signals: list[tuple[int, _native.Signal]] = []
    sources = []
    for port, entry in enumerate(_by_port(u, problem, tables)):
        if _samples.is_record(entry):
            (entry,) = tables.read(entry, 1)
        if entry is not None and not callable(entry):
            value = real_array(entry, f"u[{port}]")
            if value.size != 1:
                raise ValueError(f"u[{port}] has {value.size} values; {_TABLE_HINT}")
            entry = Signal.constant(value.item())
        if isinstance(entry, Signal):
            signals.extend((port, term) for term in entry._terms)
        elif entry is not None:
            sources.append(source(entry, f"u[{port}]", port, 1))
    return signals, sources


_TABLE_HINT = "for samples in time, give (times, values), a pandas Series or a Signal.table"


def _by_port(u: Any, problem: _native.Problem, tables: _samples.Tables) -> Sequence[Any]:
    ports = problem.system.ports
    entries: list[Any]
    if _samples.is_record(u) and not _samples.holds_constants(u, ports):
        return tables.read(u, ports)
    if isinstance(u, Mapping):
        entries = [None] * ports
        for name, entry in u.items():
            if not isinstance(name, str):
                raise TypeError(f"the keys of u must be names of ports, but one is {name!r}")
            if entries[port := problem.port(name)] is not None:
                raise ValueError(f"u names the port {name!r} twice")
            entries[port] = entry
    elif callable(u):
        entries = [u]
    elif isinstance(u, list | tuple):
        entries = list(u)
    elif isinstance(u, np.ndarray) and u.dtype == object:
        entries = list(u.flat)
    else:
        array = real_array(u, "u")
        if array.ndim == 0 and array == 0:
            return []
        entries = list(np.atleast_1d(array.squeeze()))
    if len(entries) != ports:
        hint = _TABLE_HINT if len(entries) > max(ports, 1) else "None stands for no input"
        raise ValueError(
            f"u must have one entry for each of the system's {ports} port(s), "
            f"but has {len(entries)}" + (f"; {hint}" if ports else "")
        )
    return entries
