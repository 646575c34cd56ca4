"""Agreement with SciPy, python-control and pyMOR."""

import control
import numpy as np
import pytest
from pymor.algorithms.timestepping import ImplicitMidpointTimeStepper
from pymor.models.examples import msd_example
from pymor.models.iosys import LTIModel, PHLTIModel, SecondOrderModel
from pymor.operators.numpy import NumpyMatrixOperator
from pymor.parameters.functionals import ProjectionParameterFunctional
from scipy import signal, sparse

import ph_adapt as ph
from support import B, J, Q, R, assert_within, two_ports

TIMES = np.linspace(0, 8, 81)
SAMPLES = np.random.default_rng(1).normal(size=(2, TIMES.size))


def tables(interpolation="linear", ports=2):
    return [ph.Signal.table(TIMES, row, interpolation=interpolation) for row in SAMPLES[:ports]]


@pytest.mark.parametrize("interpolation", ["linear", "hold"])
def test_lsim(interpolation):
    model = (J - R) @ Q * 1.0, B, B.T @ Q, np.zeros((2, 2))
    _, y, x = signal.lsim(model, SAMPLES.T, TIMES, [1, 0, 2], interp=interpolation == "linear")
    result = ph.solve(two_ports(), 8, u=tables(interpolation), x0=[1, 0, 2], t_eval=TIMES, tol=1e-9)
    assert_within(result.y, y.T, 1e-9)
    assert_within(result.x, x.T, 1e-8)


@pytest.mark.parametrize(
    "model",
    [
        control.ss([[-1, 9], [0, -2]], [[1, 0], [2, 1]], [[1, 3]], [[0.5, -1]]),
        control.ss([[0, 1], [-1, 0]], [[0], [1]], np.eye(2), 0),
        control.tf([1, 0, 3], [1, 0.4, 4]),
    ],
)
def test_forced_response(model):
    expected = control.forced_response(model, TIMES, SAMPLES[: model.ninputs], squeeze=False)
    system = ph.System.from_control(model)
    result = ph.solve(system, 8, u=tables(ports=system.ports), t_eval=TIMES, tol=1e-9)
    assert_within(result.y, expected.outputs, 1e-9)


def test_scipys_own_models():
    model = signal.lti([1, 2], [1, 3, 5])
    result = ph.solve(ph.System.from_control(model), 8, u=1, t_eval=TIMES)
    assert_within(result.y, signal.step(model, T=TIMES)[1])


def test_pymors_mass_spring_damper_example():
    model = msd_example(n=12, m=2)
    stepped = model.with_(T=8, time_stepper=ImplicitMidpointTimeStepper(4000))
    expected = stepped.output(input="[sin(t[0]), 1]")[:, ::50]
    result = ph.solve(ph.System.from_pymor(model), 8, u=[np.sin, 1], t_eval=TIMES)
    # The bound is the error of pyMOR's midpoint rule.
    assert_within(result.y, expected, 1e-5)


E = np.array([[2.0, 1, 0], [0, 1, 0], [1, 0, 3]])
FULL = {
    "J": J * 1.0,
    "R": R + np.eye(3),
    "G": B * 1.0,
    "P": np.array([[0.2, 0], [0.1, -0.3], [0, 0.4]]),
    "S": np.array([[1, 0.2], [0.2, 2]]),
    "N": np.array([[0, 3.0], [-3, 0]]),
    "E": E,
    "Q": np.linalg.solve(E.T, Q),
}
MECHANICAL = 2.0 * np.eye(3), R + np.eye(3), Q * 1.0, B * 1.0, np.array([[1.0, 2, 0]])


@pytest.mark.parametrize(
    "model",
    [
        PHLTIModel.from_matrices(**FULL),
        PHLTIModel.from_matrices(**{name: sparse.csc_matrix(m) for name, m in FULL.items()}),
        PHLTIModel.from_matrices(**FULL).to_berlin_form(),
        LTIModel.from_matrices(*PHLTIModel.from_matrices(**FULL).to_abcde_matrices()),
        msd_example(n=4, c_i=8, as_lti=True),
        SecondOrderModel.from_matrices(*MECHANICAL),
        SecondOrderModel.from_matrices(*MECHANICAL, np.array([[0, 1.0, 3]]), np.array([[1.0, 2]])),
    ],
)
def test_pymors_transfer_function_gives_the_steady_state(model):
    late = np.linspace(290, 300, 20)
    # With Cv, a second-order model's own transfer function does not follow its equations.
    first_order = model.to_lti() if isinstance(model, SecondOrderModel) else model
    gain = first_order.transfer_function.eval_tf(1j) @ [1, 2j]
    u = [np.cos, lambda t: -2 * np.sin(t)]
    result = ph.solve(ph.System.from_pymor(model), 300, u=u, t_eval=late, tol=1e-8)
    assert_within(result.y, np.outer(gain, np.exp(1j * late)).real)


def test_pymors_parameters():
    one = NumpyMatrixOperator(np.eye(1))
    model = LTIModel(-one * ProjectionParameterFunctional("rate"), one, one)
    with pytest.raises(ValueError, match="rate"):
        ph.System.from_pymor(model)
    result = ph.solve(ph.System.from_pymor(model, mu=3), 1, x0=1)
    assert_within(result.y, np.exp(-3 * result.t))


@pytest.mark.parametrize(
    ("convert", "model"),
    [
        (ph.System.from_control, control.ss(-0.5, 1, 1, 0, dt=0.1)),
        (ph.System.from_control, control.ss(-0.5, 1, 1, 0, dt=None)),
        (ph.System.from_control, control.tf(1, [1, 0.5], dt=True)),
        (ph.System.from_control, signal.dlti([1], [1, 0.5])),
        (ph.System.from_pymor, LTIModel.from_matrices(-R, B, B.T, sampling_time=0.1)),
    ],
)
def test_discrete_time_is_refused(convert, model):
    with pytest.raises(ValueError, match="discrete time"):
        convert(model)


def test_other_models_are_refused():
    with pytest.raises(TypeError, match="not StateSpace"):
        ph.System.from_pymor(control.ss(-1, 1, 1, 0))
    with pytest.raises(TypeError, match="not PHLTIModel"):
        ph.System.from_control(msd_example())
