"""Systems, from matrices and from other packages' models."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, MatrixLike, count, matrices, matrix, real_number, vector


class System:
    """A linear port-Hamiltonian system, checked when it is made and unchangeable after.

    ::

        E x' = (J - R) Q x + (B - P) u
           y = (B + P)^T Q x + (S + N) u

    Each matrix is optional, and may be a list of rows, a NumPy array of any real type, or a SciPy
    sparse matrix, which stays sparse.

    Parameters
    ----------
    J, N
        Skew-symmetric; zero by default.
    R, P, S
        Zero by default. ``[[R, P], [P^T, S]]`` must be symmetric positive semidefinite.
    Q, E
        The identity by default. ``E^T Q`` must be symmetric positive semidefinite, and the energy
        is ``x^T E^T Q x / 2``. E may be singular.
    B
        One column for each port; a 1-D array is one port. Without it there is no input.
    C
        Makes the outputs ``C x`` in place of y. The energy balance still uses y.

    Raises
    ------
    ValueError
        If the shapes disagree or the structure does not hold. Messages count rows from 1.
    """

    __module__ = "ph_adapt"
    # The names, input and initial state that parts bring along.
    _template: _native.Problem | None = None
    # What a run should note if it is given no x0.
    _on_start: str | None = None

    def __init__(
        self,
        *,
        J: MatrixLike | None = None,
        R: MatrixLike | None = None,
        Q: MatrixLike | None = None,
        B: MatrixLike | None = None,
        E: MatrixLike | None = None,
        P: MatrixLike | None = None,
        S: MatrixLike | None = None,
        N: MatrixLike | None = None,
        C: MatrixLike | None = None,
    ) -> None:
        given = matrices(J=J, R=R, Q=Q, B=B, E=E, P=P, S=S, N=N, C=C)
        self._native = _native.System.port_hamiltonian(given)

    @classmethod
    def _wrap(cls, native: _native.System) -> System:
        system = cls.__new__(cls)
        system._native = native
        return system

    def _as_problem(self) -> _native.Problem:
        return self._template or _native.Problem.at_rest(self._native, [], [])

    def _dense(self) -> list[Array]:
        """Give E, A, B, C and D."""
        n, ports, outputs = self.states, self.ports, self.outputs
        shapes = [(n, n), (n, n), (n, ports), (outputs, n), (outputs, ports)]
        arrays = [np.zeros(shape) for shape in shapes]
        for array, entries in zip(arrays, self._native.entries(), strict=True):
            for row, column, value in entries:
                array[row, column] = value
        return arrays

    @classmethod
    def from_state_space(
        cls,
        A: MatrixLike,
        B: MatrixLike | None = None,
        C: MatrixLike | None = None,
        D: MatrixLike | None = None,
        *,
        E: MatrixLike | None = None,
        Q: MatrixLike | Literal["auto"] | None = None,
    ) -> System:
        """Make ``E x' = A x + B u`` with the outputs ``C x + D u``.

        Q gives the energy if ``Q^T A + A^T Q`` is negative semidefinite, and is the identity by
        default. Failing that, one is looked for: up to 100 states by default, and up to 2000 with
        ``Q="auto"``. A system that has none runs without a ledger. C is ``B^T Q`` by default, and
        ``D=0`` fits any shape.
        """
        auto = isinstance(Q, str)
        if auto and Q != "auto":
            raise ValueError(f'Q must be a matrix or "auto", but is {Q!r}')
        if np.isscalar(D) and D == 0:
            D = None
        given = matrices(B=B, C=C, D=D, E=E, Q=None if auto else Q)
        return cls._wrap(_native.System.state_space(matrix(A, "A"), given, auto))

    @classmethod
    def from_second_order(
        cls,
        *,
        M: MatrixLike,
        K: MatrixLike,
        D: MatrixLike | None = None,
        B: MatrixLike | None = None,
        C: MatrixLike | None = None,
        rayleigh: ArrayLike | None = None,
        damping_ratio: float | None = None,
        damping_frequencies: ArrayLike | None = None,
        loads: ArrayLike = (),
        base: MatrixLike | bool = False,
        displacements: ArrayLike = (),
        velocities: ArrayLike = (),
        accelerations: ArrayLike = (),
    ) -> System:
        """Make ``M q'' + D q' + K q = B u``, whose state is q followed by q'.

        The outputs are ``C q``, or without C the velocities ``B^T q'``. Matrices that could create
        energy give a system that runs without a ledger.

        Parameters
        ----------
        rayleigh
            Two factors, whose multiples of M and of K add to D.
        damping_ratio, damping_frequencies
            The same, such that modes at one or two frequencies, in Hz, have this ratio.
        loads
            Indices into q, each of which gets a port for a force, after those of B.
        base
            Adds last ports for the acceleration of the base, from which q is then measured. True
            moves all of q with it; a matrix has a column for each direction.
        displacements, velocities, accelerations
            Indices into q that become outputs, in this order after those of C. Accelerations
            include that of the base.
        """
        given = matrices(D=D, B=B, C=C)
        if isinstance(base, bool | np.bool_):
            size = (np.shape(M) or (1,))[0]  # type: ignore[arg-type]
            given.update(matrices(base=np.ones((size, 1)) if base else None))
        else:
            given["base"] = matrix(base, "base")
        places = {"loads": loads, "displacements": displacements, "velocities": velocities}
        structure: dict[str, Any] = {
            name: [count(index, f"an index in {name}") for index in vector(indices, name)]
            for name, indices in {**places, "accelerations": accelerations}.items()
        }
        structure.update(_proportional_damping(rayleigh, damping_ratio, damping_frequencies))
        native = _native.System.second_order(matrix(M, "M"), matrix(K, "K"), given, structure)
        return cls._wrap(native)

    @classmethod
    def from_transfer_function(cls, num: ArrayLike, den: ArrayLike) -> System:
        """Make ``num(s) / den(s)``, with coefficients from the highest power of s down."""
        coefficients = vector(num, "num").tolist(), vector(den, "den").tolist()
        return cls._wrap(_native.System.transfer_function(*coefficients))

    @classmethod
    def from_pymor(cls, model: Any, *, mu: Any = None) -> System:
        """Convert pyMOR's ``PHLTIModel``, ``LTIModel`` or ``SecondOrderModel``.

        States and outputs are the model's own. pyMOR's feedthrough is ``S - N``, so N changes its
        sign. An ``LTIModel`` is taken with ``Q="auto"``. `mu` holds the values of the model's
        parameters. Its horizon and initial data are no part of a system: give them to `solve`,
        or give it the model itself.
        """
        system = cls._of_pymor(model, mu)
        state = pymor_initial_state(model, mu)
        if state is not None and state.any():
            system._on_start = (
                "warning: the run starts at rest, not from the pyMOR model's initial data; "
                "give x0, or give solve the model itself"
            )
        return system

    @classmethod
    def _of_pymor(cls, model: Any, mu: Any) -> System:
        from_pymor = (kind for kind in type(model).__mro__ if kind.__module__.startswith("pymor."))
        kinds = {kind.__name__ for kind in from_pymor}
        if not kinds & {"LTIModel", "SecondOrderModel"}:
            raise TypeError(
                "expected pyMOR's PHLTIModel, LTIModel or SecondOrderModel, "
                f"not {type(model).__name__}"
            )
        _require_continuous(model.sampling_time)
        if mu is not None:
            mu = model.parameters.parse(mu)
        elif model.parametric:
            raise ValueError(f"the model has the parameters {model.parameters}; give them as mu")
        parts = model.to_matrices(mu=mu)
        if "PHLTIModel" in kinds:
            J, R, G, P, S, N, E, Q = parts
            return cls(J=J, R=R, B=G, P=P, S=S, N=None if N is None else -N, E=E, Q=Q)
        if "LTIModel" in kinds:
            A, B, C, D, E = parts
            return cls.from_state_space(A, B, C, D, E=E, Q="auto")
        from scipy import sparse  # pyMOR depends on it

        M, damping, K, B, Cp, Cv, D = parts
        blocks = [sparse.coo_matrix(C) for C in (Cp, Cp.shape if Cv is None else Cv)]
        readout = matrix(sparse.hstack(blocks), "C"), None if D is None else matrix(D, "D")
        system = cls.from_second_order(M=M, K=K, D=damping, B=B)
        return cls._wrap(system._native.with_outputs(*readout))

    @classmethod
    def from_control(cls, model: Any, *, Q: MatrixLike | Literal["auto"] = "auto") -> System:
        """Convert a linear continuous-time model of python-control or of ``scipy.signal``.

        A state-space model keeps its states; a transfer function gets those of its ``to_ss()``.
        Q is as in `from_state_space`.
        """
        return cls._of_control(model, Q)

    @classmethod
    def _of_control(cls, model: Any, Q: MatrixLike | Literal["auto"] | None) -> System:
        if not hasattr(model, "A") and hasattr(model, "to_ss"):
            model = model.to_ss()
        if not all(hasattr(model, name) for name in ("A", "B", "C", "D", "dt")):
            raise TypeError(
                f"expected a state-space model or transfer function, not {type(model).__name__}"
            )
        cls._check_time_base(model)
        if np.size(model.A) == 0:
            # A pure gain gets a state that stays at rest.
            outputs, ports = np.shape(model.D)
            return cls.from_state_space(0, np.zeros((1, ports)), np.zeros((outputs, 1)), model.D)
        return cls.from_state_space(model.A, model.B, model.C, model.D, Q=Q)

    @staticmethod
    def _check_time_base(model: Any) -> None:
        _require_continuous(model.dt)
        # SciPy marks continuous time by None, but python-control then simulates in discrete time.
        if model.dt is None and hasattr(model, "isctime"):
            raise ValueError("the model may be in discrete time (dt is None); give it dt=0")

    @property
    def states(self) -> int:
        """The length of the state x."""
        return self._native.states

    @property
    def ports(self) -> int:
        """The length of the input u."""
        return self._native.ports

    @property
    def outputs(self) -> int:
        """The number of outputs."""
        return self._native.outputs

    @property
    def has_energy(self) -> bool:
        """Whether an energy is known that the system cannot create. A run then has a ledger."""
        return self._native.has_energy

    def __repr__(self) -> str:
        sizes = f"states={self.states}, ports={self.ports}, outputs={self.outputs}"
        return f"<System {self._native.form}: {sizes}>"


def _require_continuous(sampling_time: float | None) -> None:
    if sampling_time:
        raise ValueError(
            f"the model is in discrete time (sampling time {sampling_time}), "
            "and must be in continuous time"
        )


def pymor_initial_state(model: Any, mu: Any) -> Array | None:
    data = getattr(model, "initial_data", None)
    if data is None:
        return None
    values = None if mu is None else model.parameters.parse(mu)
    return vector(data.as_range_array(values).to_numpy(), "the initial data")


def _proportional_damping(
    rayleigh: ArrayLike | None, ratio: float | None, frequencies: ArrayLike | None
) -> dict[str, list[float] | None]:
    if (ratio is None) != (frequencies is None) or not (rayleigh is None or ratio is None):
        raise ValueError("give either rayleigh, or damping_ratio with damping_frequencies")
    found: dict[str, list[float] | None] = {"rayleigh": None, "damping": None}
    if rayleigh is not None:
        found["rayleigh"] = factors = vector(rayleigh, "rayleigh").tolist()
        if len(factors) != 2:
            raise ValueError("rayleigh must hold two numbers, the factors of M and of K")
    if ratio is not None:
        hertz = vector(frequencies, "damping_frequencies").tolist()
        if len(hertz) not in (1, 2):
            raise ValueError("damping_frequencies must hold one or two frequencies")
        found["damping"] = [real_number(ratio, "damping_ratio"), hertz[0], hertz[-1]]
    return found
