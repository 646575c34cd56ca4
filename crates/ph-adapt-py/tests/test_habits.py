"""What users of SciPy, python-control, pyMOR and pandas expect, against those packages."""

import pickle

import control
import numpy as np
import pandas as pd
import pytest
from pymor.algorithms.timestepping import ImplicitEulerTimeStepper
from pymor.models.iosys import LTIModel
from scipy import signal

import ph_adapt as ph
from support import assert_within, lag, lag_under_sine, two_ports

S = ph.Signal
T = np.linspace(0, 4, 41)
U = np.sin(3 * T) + (T > 2)
MODELS = [
    control.tf([1], [1, 1, 0]),
    control.tf([1, 3], [1, 0.2, 4]),
    control.tf([2, 1], [1, 5]),
    control.tf([1], [1, -0.5]),
    control.tf([1], [1, 0, 0]),
    control.tf([1e9], [1, 1e3 + 1e6, 1e9]),
    control.ss([[0, 1], [-2, -1]], [[1, 0], [1, 2]], [[1, 0], [0, 1], [1, 1]], 0),
]


@pytest.mark.parametrize("model", MODELS)
def test_responses_agree_with_python_control(model):
    pairs = [(ph.step_response, control.step_response)]
    if not np.any(control.ss(model).D):
        pairs.append((ph.impulse_response, control.impulse_response))
    for ours, theirs in pairs:
        response = ours(model)
        expected = theirs(model, response.t, squeeze=False).outputs
        assert response.converged
        assert response.y.shape == expected.shape
        for port in range(model.ninputs):
            assert_within(response.y[:, port], expected[:, port])


@pytest.mark.parametrize(
    ("den", "horizon"),
    [([1, 1], 7), ([1e-6, 1], 7e-6), ([1, 1, 0], 7), ([1, 0, 1], 63), ([1, -1], 4.7), ([1, 0], 10)],
)
def test_the_horizon_follows_the_poles(den, horizon):
    assert ph.step_response(ph.System.from_transfer_function(1, den)).t[-1] == horizon


def test_the_horizon_of_a_circuit_ignores_its_algebraic_states():
    system = ph.System(E=np.diag([1e-6, 0]), J=[[0, 1], [-1, 0]], R=np.diag([0, 1e3]), B=[0, 1])
    assert ph.step_response(system).t[-1] == 7e-3


def test_an_impulse_through_a_feedthrough_is_left_out_with_a_warning():
    with pytest.warns(ph.ToleranceWarning, match="impulse"):
        response = ph.impulse_response(control.tf([2, 1], [1, 5]))
    assert_within(response.y[0, 0], -9 * np.exp(-5 * response.t))


def test_a_matrix_of_transfer_functions_runs_with_its_names():
    model = control.tf([[[1], [2]]], [[[1, 1], [1]]], inputs=["Force", "bias"], outputs=["Speed"])
    result = ph.solve(model, 3, u={"Force": np.sin, "bias": 1})
    assert result.output_names == ("Speed",)
    assert_within(result.y, lag_under_sine(result.t) + 2)


@pytest.mark.parametrize("interpolation", ["linear", "hold"])
@pytest.mark.parametrize("model", [signal.lti([2, 1], [1, 5]), signal.lti([], [-1, -2], 3)])
def test_samples_give_what_lsim_gives(model, interpolation):
    expected = signal.lsim(model, U, T, interp=interpolation == "linear")[1]
    dates = pd.Timestamp("2020-02-29") + pd.to_timedelta(np.arange(41) * 100, unit="ms")
    for u in [(T, U), [(list(T), U)], pd.Series(U, T), pd.DataFrame(U, dates)]:
        result = ph.solve(model, u=u, t_eval=T, interpolation=interpolation, after_jumps=True)
        assert_within(result.y, expected)
        assert_within(result(T), expected)
    assert ph.solve(model, u=(T, U)).t[-1] == 4


def test_samples_of_several_ports_go_by_rows_or_by_columns():
    tables = [S.table(T, values, interpolation="linear") for values in (U, T)]
    expected = ph.solve(two_ports(), 4, u=tables).y
    for u in [(T, [U, T]), (T, np.c_[U, T]), pd.DataFrame({"a": U, "b": T}, T), ((T, U), (T, T))]:
        assert np.array_equal(ph.solve(two_ports(), u=u).y, expected)
    constants = ph.solve(two_ports(), 4, u=pd.Series([1.0, 2.0])).y
    assert np.array_equal(constants, ph.solve(two_ports(), 4, u=(1, 2)).y)
    with pytest.raises(ValueError, match="shape"):
        ph.solve(two_ports(), u=(T, U))


def test_pymor_brings_its_initial_data_and_horizon():
    one = np.eye(1)
    model = LTIModel.from_matrices(
        -one, one, one, T=3, initial_data=np.array([2.0]), time_stepper=ImplicitEulerTimeStepper(5)
    )
    result = ph.solve(model)
    assert result.t[-1] == 3
    assert_within(result.y, 2 * np.exp(-result.t))
    with pytest.warns(ph.ToleranceWarning, match="initial data"):
        ph.solve(ph.System.from_pymor(model), 1, u=1)


def test_a_span_keeps_times_absolute_through_a_pickle():
    x0 = lag_under_sine(5)
    result = pickle.loads(pickle.dumps(ph.solve(lag(), t_span=(5, 9), u=np.sin, x0=x0)))
    assert (result.t[0], result.grid[0], result.grid[-1]) == (5, 5, 9)
    assert_within(result.y, lag_under_sine(result.t))
    assert_within(result.state(result.t), lag_under_sine(result.t))
    with pytest.raises(ValueError, match="either"):
        ph.solve(lag(), 3, t_span=(0, 3))


def test_signals_follow_arithmetic_and_keep_their_proof():
    wave, gate = S.sine(frequency=1), S.step(time=1)
    u = np.float64(2) * wave * (1 - gate) - gate / 4 + -wave
    assert np.allclose(u(T), 2 * wave(T) * (1 - gate(T)) - gate(T) / 4 - wave(T), atol=1e-13)
    assert ph.solve(lag(), 4, u=u).proven
    with pytest.raises(TypeError):
        wave / gate


def test_a_curve_measures_between_the_samples():
    result = ph.solve(control.tf(1, [1, 0.4, 1]), 30, u=1, samples=2, tol=1e-9)
    curve, rate = result.curve("y[0]"), np.sqrt(0.96)
    assert curve.max() == pytest.approx(1 + np.exp(-0.2 * np.pi / rate), abs=2e-9)
    assert curve.between(4, 9).argmin() == pytest.approx(2 * np.pi / rate, abs=1e-4)
    first = (np.pi - np.arccos(0.2)) / rate
    assert curve.crossings(1, "rising")[:2] == pytest.approx([first, first + 2 * np.pi / rate])
    with pytest.raises(ValueError, match="no output"):
        result.curve(1)


def test_parts_of_any_origin_couple_like_python_control(tmp_path):
    path = tmp_path / "lag.cir"
    path.write_text(
        "t\n.param r=5\nV1 in 0 0\nR1 in out {r}\nC1 out 0 1\n.tran 1 2\n.meas m max v(out)"
    )
    controller = control.tf([2, 1], [1, 0])
    whole = ph.couple(
        {"plant": ph.load(path, params={"r": "500m"}), "pi": controller},
        [
            ph.Coupling("signal", "pi.1", "plant.v1"),
            ph.Coupling("signal", "plant.v(out)", "pi.1", -1),
        ],
        outputs=["plant.v(out)"],
    )
    result = ph.solve(pickle.loads(pickle.dumps(whole)), 8, u={"pi.1": 1})
    loop = control.feedback(controller * control.tf(1, [0.5, 1]))
    assert_within(result.y, control.step_response(loop, result.t).outputs)
    plant = result.energy.parts["plant"]
    assert plant.final == pytest.approx(result.y[0, -1] ** 2 / 2, rel=1e-5)
    assert result.energy.couplings[0].supplied == pytest.approx(
        plant.final + plant.dissipated, rel=1e-5
    )
    measured = ph.solve(ph.load(path), u=1).measurements
    assert measured == {"m": pytest.approx(1 - np.exp(-0.4), rel=1e-6)}


def test_a_structure_is_read_at_its_indices():
    system = ph.System.from_second_order(
        M=2,
        K=2,
        damping_ratio=1,
        damping_frequencies=0.5 / np.pi,
        loads=0,
        base=True,
        displacements=[0],
    )
    result = ph.solve(system, 5, u=[8, 3])
    assert_within(result.y, 1 - (1 + result.t) * np.exp(-result.t))
