import doctest
import re
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import ph_adapt as ph
from support import ROOT, assert_within, lag, lag_under_sine, line, two_ports

matplotlib.use("Agg")


def test_shapes_follow_solve_ivp():
    times = [3, 0, 1.5, 3]
    result = ph.solve(two_ports(), t_end=3, u=[np.sin, 1], x0=[[1], [2], [3]], t_eval=times)
    assert result.success
    assert result.estimated_error <= result.tol == 1e-6
    assert result.t.tolist() == times
    assert (result.y.shape, result.x.shape) == ((2, 4), (3, 4))
    assert result.x[:, 1].tolist() == [1, 2, 3]
    assert (result(1).shape, result.sol([1]).shape, result([]).shape) == ((2,), (2, 1), (2, 0))
    assert result.state(np.ones((4, 5))).shape == (3, 4, 5)
    assert_within(result(times), result.y, 1e-13)
    assert_within(result.state(times), result.x, 1e-13)
    assert result.grid[[0, -1]].tolist() == [0, 3]
    assert result.cells == result.grid.size - 1 == result.indicators.size
    assert result.history[-1].cells == result.cells


def test_no_outputs():
    result = ph.solve(ph.System(R=1), 1, x0=1, samples=3)
    assert (result.y.shape, result([0, 1]).shape, result.x.shape) == ((0, 3), (0, 2), (1, 3))


def test_states_are_the_same_kept_or_recomputed():
    kept, lazy = (ph.solve(two_ports(), 3, u=[np.sin, 1], states=keep) for keep in (True, False))
    assert np.array_equal(kept.x, lazy.x)


def test_dense_output_meets_the_tolerance_between_samples():
    result = ph.solve(lag(S=2), t_end=10, u=np.sin, samples=2, tol=1e-8)
    t = np.random.default_rng(0).uniform(0, 10, 500)
    assert_within(result(t), lag_under_sine(t) + 2 * np.sin(t), 1e-8)
    assert_within(result.state(t), lag_under_sine(t), 1e-8)
    for outside in (-1, 10.1, np.nan):
        with pytest.raises(ValueError, match="horizon"):
            result(outside)


def test_a_large_model_is_evaluated_without_storing_it():
    roomy, tight = (ph.solve(line(2000), 40, u=np.sin, max_memory=m) for m in ("1GiB", "1MiB"))
    assert (roomy._trajectory is None, tight._trajectory is None) == (False, True)
    assert_within(tight([30, 7.5]), roomy([30, 7.5]), 1e-6)
    assert_within(tight.state(7.5), roomy.state(7.5), 1e-6)
    with pytest.raises(MemoryError, match="max_memory"):
        _ = tight.x


@pytest.mark.parametrize("method", ["auto", "dg0", "cg2"])
@pytest.mark.parametrize("goal", ["trajectory", "energy", "dissipated"])
def test_results_outlive_the_variables_of_a_loop(method, goal):
    results = []
    for level in (1, 2):
        u = lambda t: level * np.sin(t)  # noqa: B023, E731
        results.append(ph.solve(lag(), 2, u=u, tol=1e-2, method=method, goal=goal))
    assert_within(results[0].x, results[0].y, 1e-12)
    assert_within(results[0](results[0].t), results[0].y, 1e-12)


def test_feedthrough_of_a_changed_function_is_refused():
    level = [1]
    result = ph.solve(lag(S=1), t_end=2, u=lambda t: level[0] * np.sin(t))
    assert result(1 / 3)[0] == pytest.approx(lag_under_sine(1 / 3) + np.sin(1 / 3), abs=1e-6)
    level[0] = 2
    with pytest.raises(RuntimeError, match="has changed since the solve"):
        result(2 / 3)
    assert_within(result(result.t), result.y, 1e-12)


def test_ledger():
    result = ph.solve(lag(), t_end=3, u=1, x0=2, tol=1e-9)
    t, energy = result.t, result.energy
    assert_within(energy.stored_at, (1 + np.exp(-t)) ** 2 / 2, 1e-8)
    assert_within(energy.supplied_at, t + 1 - np.exp(-t), 1e-8)
    assert_within(energy.dissipated_at, t + 2.5 - 2 * np.exp(-t) - np.exp(-2 * t) / 2, 1e-8)
    assert energy.initial == 2
    assert energy.final - energy.initial == pytest.approx(energy.supplied - energy.dissipated)
    assert energy.supplied_by == {"u1": energy.supplied}


def test_a_missed_tolerance_warns_at_the_callers_line():
    with pytest.warns(ph.ToleranceWarning, match="max-cycles") as caught:
        result = ph.solve(lag(), t_end=10, u=np.sin, method="dg0", max_cycles=1)
    assert caught[0].filename == __file__
    assert (result.converged, result.stop_reason) == (False, "max-cycles")
    assert repr(result).startswith("Tolerance not met")


def test_an_unresolved_input_warns():
    with pytest.warns(ph.ToleranceWarning, match="does not resolve the input"):
        ph.solve(lag(), t_end=10, u=ph.Signal.pulse(start=0.2, width=0.1), preset="paper")


def test_a_goal_of_ones_own():
    goal = ph.Functional(
        running=lambda t, x, u: ((t > 1) * x[0] * u[0], (t > 1) * u),
        terminal=lambda x, u: (x[0] ** 2, 2 * x),
        breakpoints=[1],
    )
    result = ph.solve(lag(), t_end=3, u=1, goal=goal, method="dg1", tol=1e-5)
    exact = 2 + np.exp(-3) - np.exp(-1) + (1 - np.exp(-3)) ** 2
    assert result.value == pytest.approx(exact, rel=1e-5)
    assert result.value_error == pytest.approx(exact - result.value, rel=0.2)
    assert 1 in result.grid
    with pytest.raises(ValueError, match="gradient of terminal has length 2"):
        ph.solve(lag(), t_end=3, u=1, goal=ph.Functional(terminal=lambda x, u: (0, [1, 2])))
    with pytest.raises(TypeError, match="a value and a gradient"):
        ph.solve(lag(), t_end=3, u=1, goal=ph.Functional(terminal=lambda x, u: x[0]))


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        ({"t_end": None}, TypeError, "needs t_end"),
        ({"t_end": -1}, ValueError, "t_end"),
        ({"t_end": (0, 1)}, TypeError, "t_end must be one number"),
        ({"x0": [1, 2]}, ValueError, "x0 has length 2"),
        ({"x0": [1]}, ValueError, "x0 has length 1"),
        ({"t_eval": []}, ValueError, "at least one time"),
        ({"t_eval": [2]}, ValueError, "horizon"),
        ({"t_eval": [1], "samples": 3}, ValueError, "not both"),
        ({"tol": 0}, ValueError, "tol"),
        ({"goal": "final:y3"}, ValueError, "y1"),
        ({"goal": 3}, TypeError, "goal must be a string"),
        ({"method": "RK45"}, ValueError, "not a method"),
        ({"max_cells": -1}, ValueError, "max_cells"),
        ({"max_cells": 1.5}, ValueError, "max_cells"),
        ({"max_cells": np.inf}, ValueError, "max_cells"),
        ({"threads": 0}, ValueError, "threads"),
        ({"max_memory": "lots"}, ValueError, "not a size"),
        ({"max_memory": 1000}, MemoryError, "max-memory"),
    ],
)
def test_bad_arguments(arguments, kind, message):
    with pytest.raises(kind, match=message):
        ph.solve(two_ports(), **{"t_end": 1, **arguments})


def test_names_from_a_file_stay_text(tmp_path):
    path = tmp_path / "names.cir"
    path.write_text("title\nV1 <b>&a 0 1\nR1 <b>&a x$^^$y 1\nC1 x$^^$y 0 1\n.tran 1 2 uic\n")
    result = ph.solve(ph.load(path))
    assert "v(&lt;b&gt;&amp;a)" in result._repr_html_()
    assert "<b>" not in result._repr_html_()
    figure = result.plot()
    figure.savefig(tmp_path / "plot.png")
    assert np.array_equal([curve.get_ydata() for curve in figure.axes[0].lines], result.y)
    assert [text.get_text() for text in figure.axes[0].get_legend().texts] == [*result.output_names]
    pyplot.close(figure)


def test_only_numpy_is_needed():
    script = """
import sys
sys.modules.update(scipy=None, matplotlib=None)
import ph_adapt as ph
ph.solve(ph.System(R=1, B=1), 1, u=1).plot()
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "Result.plot needs matplotlib" in run.stderr


@pytest.mark.parametrize("holder", [ph, ph.Signal])
def test_docstring_examples(holder):
    examples = doctest.DocTestParser().get_doctest(holder.__doc__, {}, "", None, None)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert failed == 0 < attempted


@pytest.mark.parametrize("page", ["docs/python.md", "crates/ph-adapt-py/README.md"])
def test_the_manuals_examples_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL):
        exec(block, names)
        assert names["result"].converged
    assert names
    pyplot.close("all")


def test_the_stubs_match_the_compiled_module(tmp_path):
    check = [sys.executable, "-m", "mypy.stubtest", "ph_adapt._native"]
    run = subprocess.run(check, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
