import copy
import pickle
import runpy
import subprocess
import sys

import numpy as np
import pytest

import ph_adapt as ph
from ph_adapt import Signal
from support import FIXTURES, ROOT, assert_within, lag, lag_under_sine, two_ports


def shipped(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize(
    "system",
    [
        ph.System(R=np.pi, B=1 / 3, S=0.1, P=1e-3),
        ph.System.from_state_space([[-1, 10], [0, -1]], [0, 1], [1, 0], 0.3, Q="auto"),
        ph.System.from_second_order(M=2, K=np.e, D=0.1, B=1, C=1),
    ],
)
def test_systems_and_signals_keep_their_bits(system):
    u = (
        Signal.sine(frequency=1 / 3)
        + Signal.step(time=0.1)
        + Signal.pulse(start=0.3, width=0.1, rise=0.2, period=0.7)
        + Signal.table([0, np.pi], [1, 1 / 7], interpolation="hold")
        + Signal.formula("abs(t - 1)", breakpoints=[1])
        + 0.1
    )
    expected = ph.solve(system, 4, u=u).y
    assert np.array_equal(ph.solve(shipped(system), 4, u=shipped(u)).y, expected)


def test_a_problem_needs_no_file_after_loading():
    problem = ph.load(FIXTURES / "netlists" / "filter.cir")
    before, after = ph.solve(problem), ph.solve(shipped(problem))
    assert np.array_equal(after.y, before.y)
    assert after.energy.dissipated_by == before.energy.dissipated_by


@pytest.mark.parametrize("clone", [shipped, copy.deepcopy])
@pytest.mark.parametrize(
    "u", [[Signal.step(time=1), 2], [np.sin, np.cos], lambda t: [np.sin(t), t > 1]]
)
@pytest.mark.parametrize("settings", [{}, {"goal": "energy", "method": "dg0", "tol": 1e-2}])
def test_results_keep_their_states_and_dense_output(clone, u, settings):
    result = ph.solve(two_ports(), 3, u=u, **settings)
    dense = result([0.1234, 2.345])
    other = clone(clone(result))
    assert repr(other) == repr(result)
    assert other.history == result.history
    for name in ("t", "y", "x", "grid", "indicators"):
        assert np.array_equal(getattr(other, name), getattr(result, name))
    assert np.array_equal(other([0.1234, 2.345]), dense)


def test_only_feedthrough_at_a_new_time_needs_the_function():
    exact = lag_under_sine(0.1234) + np.sin(0.1234)
    assert shipped(ph.solve(lag(S=1), 3, u=np.sin))(0.1234)[0] == pytest.approx(exact, abs=1e-6)
    result = shipped(ph.solve(lag(S=1), 3, u=lambda t: np.sin(t)))
    assert_within(result.x, lag_under_sine(result.t))
    assert result.state(0.1234)[0] == pytest.approx(lag_under_sine(0.1234), abs=1e-6)
    with pytest.raises(RuntimeError, match="could not be pickled"):
        result(0.1234)


def test_another_versions_pickle_is_refused():
    version = ph.__version__.encode()
    with pytest.raises(ValueError, match="is from ph-adapt 999"):
        pickle.loads(pickle.dumps(lag()).replace(version, b"9" * len(version)))


def test_the_dask_example_matches_a_plain_loop(tmp_path):
    path = ROOT / "crates" / "ph-adapt-py" / "examples" / "dask_sweep.py"
    output = subprocess.check_output([sys.executable, path], cwd=tmp_path, text=True, timeout=240)
    rows = [row.split() for row in output.splitlines()[:-1]]
    example = runpy.run_path(str(path))
    for row, damping in zip(rows, np.geomspace(200, 20000, 12), strict=True):
        result = ph.solve(example["quarter_car"](damping), 4, u=example["BUMP"])
        assert float(row[3]) == pytest.approx(1e3 * np.sqrt(np.mean(result.y**2)), abs=1e-4)
