"""Simulate linear port-Hamiltonian systems to a tolerance on the true error.

Build a `System`, or `load` a problem file or netlist, and call `solve`:

>>> import numpy as np
>>> import ph_adapt as ph
>>> system = ph.System(J=[[0, 1], [-1, 0]], R=[[0, 0], [0, 0.5]], B=[0, 1])
>>> result = ph.solve(system, t_end=10, u=np.sin, tol=1e-6)
>>> result.converged, result.y.shape
(True, (1, 1001))
"""

from ._curve import Curve
from ._functional import Functional
from ._native import VERSION as _VERSION
from ._parts import Coupling, couple
from ._problem import Problem, load
from ._records import Cycle, Flow, Ledger, PartLedger
from ._response import Response, impulse_response, step_response
from ._result import Result
from ._signal import Signal
from ._solve import ToleranceWarning, solve
from ._system import System

__version__: str = _VERSION

__all__ = [
    "Coupling",
    "Curve",
    "Cycle",
    "Flow",
    "Functional",
    "Ledger",
    "PartLedger",
    "Problem",
    "Response",
    "Result",
    "Signal",
    "System",
    "ToleranceWarning",
    "couple",
    "impulse_response",
    "load",
    "solve",
    "step_response",
]
