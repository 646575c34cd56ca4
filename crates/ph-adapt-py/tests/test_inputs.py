from collections import Counter

import numpy as np
import pytest

import ph_adapt as ph
from ph_adapt import Signal
from support import assert_within, lag, lag_under_sine, two_ports

SINE = Signal.sine(frequency=1 / (2 * np.pi))


@pytest.mark.parametrize(
    "u",
    [
        np.sin,
        lambda t: [np.sin(t)],
        lambda t: np.array(np.sin(t)),
        lambda t: np.array([[np.sin(t)]], dtype=">f8"),
        [np.sin],
        SINE,
        (SINE,),
        Signal.formula("sin(t)"),
        Signal.sine(frequency=1 / (2 * np.pi), amplitude=-1, phase=np.pi),
    ],
)
def test_every_spelling_of_a_sine(u):
    result = ph.solve(lag(), t_end=10, u=u)
    assert_within(result.y, lag_under_sine(result.t))


@pytest.mark.parametrize(
    "u",
    [
        lambda t: (np.sin(t), 2),
        lambda t: np.array([[np.sin(t)], [2]]),
        [np.sin, 2],
        [SINE, lambda t: 2],
        np.array([SINE, 1 + Signal.constant(1)]),
    ],
)
def test_values_reach_their_ports(u):
    result = ph.solve(ph.System(R=np.eye(2), B=np.eye(2)), t_end=10, u=u)
    assert_within(result.y, [lag_under_sine(result.t), 2 - 2 * np.exp(-result.t)])


@pytest.mark.parametrize("u", [None, 0, [None, 0], np.zeros(2)])
def test_no_input(u):
    assert np.array_equal(ph.solve(two_ports(), 1, u=u, x0=1).y, ph.solve(two_ports(), 1, x0=1).y)


def test_a_function_is_called_once_for_each_time_and_only_in_the_horizon():
    calls = Counter()

    def u(t):
        calls[t] += 1
        return np.sin(t), np.cos(3 * t)

    result = ph.solve(two_ports(), t_end=10, u=u)
    assert result.x.shape == (3, 1001)
    assert set(calls.values()) == {1}
    assert 0 <= min(calls) < max(calls) <= 10


def test_a_function_may_reuse_its_array():
    buffer = np.zeros(2)

    def u(t):
        buffer[:] = np.sin(t), 1
        return buffer

    assert np.array_equal(
        ph.solve(two_ports(), 5, u=u).y, ph.solve(two_ports(), 5, u=lambda t: [np.sin(t), 1]).y
    )


def test_an_undeclared_jump_is_found():
    result = ph.solve(lag(), t_end=5, u=lambda t: t > np.sqrt(2))
    assert_within(result.y, 1 - np.exp(np.minimum(np.sqrt(2) - result.t, 0)))


def test_breakpoints_reveal_a_short_pulse():
    end = 1 + 1e-7
    result = ph.solve(lag(), t_end=5, u=lambda t: 1e7 * (1 < t <= end), breakpoints=[1, end])
    assert {1, end} <= set(result.grid)
    assert result.y[0, -1] == pytest.approx(np.exp(-4), rel=1e-5)
    assert "no effect" in ph.solve(lag(), t_end=5, u=1, breakpoints=[1]).notes[0]


def test_signal_values():
    t = np.array([[0, 1, 1.5], [2, 3.25, 5.5]])
    pulse = Signal.pulse(start=1, rise=1, width=1, fall=0.5, value=4, period=4)
    assert pulse(t).tolist() == [[0, 0, 2], [4, 2, 2]]
    assert Signal.step(time=1, value=3)(t).tolist() == [[0, 0, 3], [3, 3, 3]]
    times, values = np.arange(1, 7)[::2], np.float32([2, 4, 0])
    assert Signal.table(times, values, interpolation="linear")([0, 2, 9]).tolist() == [2, 3, 0]
    assert Signal.table(times, values, interpolation="hold")([0, 2, 4]).tolist() == [2, 2, 4]
    assert sum([pulse, pulse])(2) == 8
    assert repr(Signal.step(time=1)) == "Signal.step(time=1.0, value=1.0)"


@pytest.mark.parametrize(
    ("make", "kind", "message"),
    [
        (lambda: Signal.table([0, 1], [0, 1]), TypeError, "interpolation"),
        (lambda: Signal.table([0, 1], [0, 1], interpolation="cubic"), ValueError, "cubic"),
        (lambda: Signal.table([1, 0], [0, 1], interpolation="hold"), ValueError, "row 2"),
        (lambda: Signal.table([0, 1], np.eye(2), interpolation="hold"), ValueError, "a vector"),
        (lambda: Signal.formula("sin(x)"), ValueError, "character 5"),
        (lambda: Signal.sine(frequency=np.nan), ValueError, "frequency"),
        (lambda: Signal.step(time=1j), ValueError, "time is complex"),
    ],
)
def test_bad_signals(make, kind, message):
    with pytest.raises(kind, match=message):
        make()


@pytest.mark.parametrize(
    ("u", "kind", "message"),
    [
        (np.sin, ValueError, r"must give 2 value\(s\), one for each port, but gave 1"),
        (lambda t: [1, 2, 3], ValueError, "but gave 3"),
        (lambda t: None, TypeError, "must hold real numbers, but is None"),
        (lambda t: [1j, 0], ValueError, "is complex"),
        (lambda t: [0, np.nan], ValueError, "port 2 is NaN"),
        (SINE, ValueError, r"2 port\(s\), but has 1"),
        (1.0, ValueError, r"2 port\(s\), but has 1"),
        (np.ones(100), ValueError, "Signal.table"),
        (np.ones((2, 100)), ValueError, "Signal.table"),
        ("sin(t)", TypeError, "u must hold real numbers"),
    ],
)
def test_bad_inputs(u, kind, message):
    with pytest.raises(kind, match=message):
        ph.solve(two_ports(), t_end=1, u=u)


def test_an_input_needs_a_port():
    with pytest.raises(ValueError, match="0 port"):
        ph.solve(ph.System(R=1), t_end=1, u=np.sin)
