"""The plain records in a result."""

from dataclasses import dataclass, field

from ._arrays import Array


@dataclass(frozen=True, kw_only=True)
class PartLedger:
    """The energies of one part of a coupled system.

    Attributes
    ----------
    initial, final
        What it stores at both ends of the horizon.
    supplied, dissipated
        What the input brought in through its ports, and what it lost.
    """

    __module__ = "ph_adapt"

    initial: float
    final: float
    supplied: float
    dissipated: float


@dataclass(frozen=True, kw_only=True)
class Flow:
    """The energy that went through one coupling.

    Attributes
    ----------
    kind, a, b
        As in its `Coupling`.
    flow
        What entered the port b.
    supplied
        What entered both ports together: zero if the coupling keeps power.
    """

    __module__ = "ph_adapt"

    kind: str
    a: str
    b: str
    flow: float
    supplied: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Ledger:
    """The energy balance of a run, from exact integration of the method's polynomials.

    Attributes
    ----------
    initial, final
        The stored energy at both ends of the horizon.
    supplied, dissipated
        What came in through the ports and what was lost, over the whole horizon.
    defect
        The sum over the cells of what the balance misses, each in absolute value.
    reference
        All the energy that ever entered. Tolerances on energies are relative to it.
    supplied_by, dissipated_by
        The shares of each port and of a netlist's resistors, by name.
    stored_at, supplied_at, dissipated_at
        The stored energy, and the two sums from the start, at each of the result's times.
    parts, couplings
        For a coupled system, a `PartLedger` by name and a `Flow` for each coupling.
    """

    __module__ = "ph_adapt"

    initial: float
    final: float
    supplied: float
    dissipated: float
    defect: float
    reference: float
    supplied_by: dict[str, float] = field(repr=False)
    dissipated_by: dict[str, float] = field(repr=False)
    stored_at: Array = field(repr=False)
    supplied_at: Array = field(repr=False)
    dissipated_at: Array = field(repr=False)
    parts: dict[str, PartLedger] = field(repr=False, default_factory=dict)
    couplings: tuple[Flow, ...] = field(repr=False, default=())


@dataclass(frozen=True, kw_only=True)
class Cycle:
    """One solve and estimate.

    Attributes
    ----------
    cells
        The cells of its grid.
    i_loc
        The sum of the cells' squared energy defects.
    estimated_error
        The goal's estimated relative error.
    """

    __module__ = "ph_adapt"

    cells: int
    i_loc: float
    estimated_error: float
