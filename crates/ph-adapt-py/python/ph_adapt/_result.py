"""What `solve` returns."""

from __future__ import annotations

import os
from functools import cached_property
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from . import _display, _native
from ._arrays import Array, real_array
from ._curve import Curve
from ._inputs import Callback, Source
from ._records import Cycle, Flow, Ledger, PartLedger

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result:
    """A solution, with its error, energy ledger and grid.

    Attributes
    ----------
    t
        The sample times.
    y
        The outputs, with shape (outputs, times).
    output_names
        A name for each row of `y`.
    converged
        Whether the error is within the tolerance, and proven if `solve` had ``prove=True``.
    stop_reason, message
        Why the run ended: a word such as ``"tolerance-met"`` or ``"max-cells"``, and a sentence.
    goal, method, tol
        What the run used.
    reduced_states
        The size that the model was projected to, or None.
    estimated_error
        The goal's error, relative like `tol`: a bound or an estimate.
    proven, unproven_because
        Whether that is a proven bound, rounding aside, and None or the reason why it is not.
    value, value_error
        For a goal that is one number: that number, and the true one less it, estimated.
    energy
        The `Ledger`, or None with ``outputs_only=True`` or a system without energy.
    measurements
        The results of a netlist's ``.meas`` by name. One that failed is None, and has a note.
    grid
        The nodes of the grid, from the start to the end of the horizon.
    energy_defects, indicators
        What the energy balance misses on each cell, and each cell's error indicator.
    history
        Each `Cycle` of solving and estimating.
    cells, cycles, factorizations, seconds
        The work that was done.
    notes
        What is worth knowing about this run, one sentence each.
    """

    __module__ = "ph_adapt"

    def __init__(self) -> None:
        raise TypeError("a Result comes from ph_adapt.solve")

    @classmethod
    def _wrap(cls, native: _native.Solution, sources: list[Source]) -> Result:
        result = cls.__new__(cls)
        result.__setstate__((native, sources))
        return result

    def __getstate__(self) -> tuple[_native.Solution, list[Source]]:
        return self._native, [source.for_pickle() for source in self._sources]

    def __setstate__(self, state: tuple[_native.Solution, list[Source]]) -> None:
        self._native, self._sources = state
        native, facts = self._native, self._native.facts()
        problem = native.problem
        self.converged: bool = facts["converged"]
        self.stop_reason: str = facts["stop_reason"]
        self.message: str = facts["message"]
        self.goal: str = facts["goal"]
        self.method: str = facts["method"]
        self.reduced_states: int | None = facts["reduced_states"]
        self.tol: float = facts["tol"]
        self.estimated_error: float = facts["estimated_error"]
        self.proven: bool = facts["proven"]
        self.unproven_because: str | None = facts["unproven_because"]
        self.value: float | None = facts["value"]
        self.value_error: float | None = facts["value_error"]
        self.cells: int = facts["cells"]
        self.factorizations: int = facts["factorizations"]
        self.seconds: float = facts["seconds"]
        self.notes: tuple[str, ...] = tuple(facts["notes"])
        self.measurements: dict[str, float | None] = dict(facts["measurements"])
        self.history: tuple[Cycle, ...] = tuple(
            Cycle(cells=cells, i_loc=i_loc, estimated_error=error)
            for cells, i_loc, error in native.history()
        )
        self.cycles: int = len(self.history)
        self.output_names: tuple[str, ...] = tuple(problem.output_names)

        times, stored, supplied, dissipated = native.curves()
        self.t: Array = times
        self.y: Array = native.outputs()
        nodes, defects, indicators = native.cells()
        self.grid: Array = nodes
        self.energy_defects: Array = defects
        self.indicators: Array = indicators

        self.energy: Ledger | None = None
        if (ledger := native.ledger()) is not None:
            for key, names in [
                ("supplied_by", problem.port_names),
                ("dissipated_by", problem.element_names),
            ]:
                ledger[key] = dict(zip(names, ledger[key], strict=True))
            ledger["parts"] = {
                name: PartLedger(initial=initial, final=final, supplied=taken, dissipated=lost)
                for name, (initial, final, taken, lost) in ledger["parts"]
            }
            ledger["couplings"] = tuple(
                Flow(kind=kind, a=a, b=b, flow=flow, supplied=own)
                for kind, a, b, flow, own in ledger["couplings"]
            )
            self.energy = Ledger(
                **ledger, stored_at=stored, supplied_at=supplied, dissipated_at=dissipated
            )

    def _replay(self) -> list[Callback]:
        return [source.replay() for source in self._sources]

    @property
    def success(self) -> bool:
        """SciPy's name for `converged`."""
        return self.converged

    @cached_property
    def x(self) -> Array:
        """The states, with shape (states, times).

        Unless `solve` had ``states=True``, the first use takes one more pass on the grid.
        """
        kept = self._native.kept_states()
        if kept is not None:
            return kept
        return self._native.resample(self._replay(), None, True)

    def sol(self, t: ArrayLike) -> Array:
        """Evaluate the outputs at any times in the horizon; ``result(t)`` does the same.

        The shape is (outputs,) followed by that of `t`. At a jump this gives the value
        before, unless `solve` had ``after_jumps=True``.
        """
        return self._evaluate(t, of_states=False)

    __call__ = sol

    def state(self, t: ArrayLike) -> Array:
        """Evaluate the state at any times in the horizon, as `sol` does the outputs."""
        return self._evaluate(t, of_states=True)

    def curve(self, output: int | str = 0) -> Curve:
        """Give an output, by its index or its name, for measuring. That takes a few passes."""
        names = self.output_names
        if output not in (names if isinstance(output, str) else range(-len(names), len(names))):
            raise ValueError(
                f"there is no output {output!r} among the {len(names)} in output_names"
            )
        index = names.index(output) if isinstance(output, str) else output % len(names)
        return Curve._wrap(self._native.curve(self._replay(), index))

    @cached_property
    def _trajectory(self) -> _native.Trajectory | None:
        return self._native.trajectory(self._replay())

    def _evaluate(self, t: ArrayLike, *, of_states: bool) -> Array:
        times = real_array(t, "t")
        callbacks = self._replay()
        if self._trajectory is None:
            values = self._native.resample(callbacks, times.ravel(), of_states)
        else:
            values = self._trajectory.at(times.ravel(), of_states)
        return values.reshape(len(values), *times.shape)

    def plot(self) -> Figure:
        """Draw the outputs, the energy ledger and the step size in a new matplotlib figure."""
        return _display.plot(self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the files of ``ph-adapt run --out``, the HTML report among them.

        The states are included if `solve` had ``states=True``.
        """
        self._native.save(self._replay(), os.fsdecode(folder))

    def __repr__(self) -> str:
        return _display.text(self)

    def _repr_html_(self) -> str:
        return _display.html(self)
