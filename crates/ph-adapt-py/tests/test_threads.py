"""Exceptions, the interpreter's lock, Ctrl-C and forks."""

import itertools
import os
import signal
import subprocess
import sys
import threading
import traceback
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import ph_adapt as ph
from support import assert_within, lag, line

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork or SIGINT")


def python(script):
    return subprocess.Popen(
        [sys.executable, "-u", "-c", script],
        cwd=Path(__file__).parent,
        stdout=subprocess.PIPE,
        text=True,
    )


def output_of(process):
    try:
        output = process.communicate(timeout=120)[0]
    finally:
        process.kill()
    assert process.returncode == 0
    return output


@pytest.mark.parametrize("kind", [ZeroDivisionError, StopIteration, KeyboardInterrupt])
@pytest.mark.parametrize("share", [0, 0.5, 1], ids=["first call", "survey", "last call"])
@pytest.mark.parametrize("states", [3, 600])
def test_an_exception_comes_through_unchanged(kind, share, states):
    calls, error = itertools.count(), kind("mine")
    ph.solve(line(states), 5, u=lambda t: np.sin(t) + 0 * next(calls))
    fatal, calls = int(share * (next(calls) - 1)), itertools.count()

    def faulty(t):
        if next(calls) == fatal:
            raise error
        return np.sin(t)

    with pytest.raises(kind) as caught:
        ph.solve(line(states), 5, u=faulty, threads=2)
    assert caught.value is error
    assert traceback.extract_tb(error.__traceback__)[-1].name == "faulty"
    assert next(calls) == fatal + 1


def test_an_exception_from_a_goal_comes_through():
    goal = ph.Functional(running=lambda t, x, u: {}["mine"])
    with pytest.raises(KeyError, match="mine"):
        ph.solve(line(600), 5, u=np.sin, goal=goal, adjoint="block-jacobi")


def test_a_function_sees_the_callers_context():
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        ph.solve(lag(), 1, u=lambda t: np.float64(1) / 0)


def test_solves_run_side_by_side():
    # Neither function returns until both solves are under way.
    both = threading.Barrier(2, timeout=120)

    def solve(_):
        calls = itertools.count()

        def u(t):
            if next(calls) == 0:
                both.wait()
            return np.sin(t)

        return ph.solve(line(600), 5, u=u).y

    with ThreadPoolExecutor(2) as pool:
        for y in pool.map(solve, range(2)):
            assert np.array_equal(y, ph.solve(line(600), 5, u=np.sin, threads=1).y)


def test_one_result_can_drive_the_next_solve():
    first = ph.solve(lag(), 3, u=lambda t: 1, tol=1e-9)
    second = ph.solve(lag(), 3, u=first, threads=1)
    assert_within(second.y, 1 - (1 + second.t) * np.exp(-second.t))


@posix
@pytest.mark.parametrize(
    ("states", "u"),
    [(50, "ph.Signal.sine(frequency=1)"), (2000, "1"), (2000, "np.sin"), (2, "slow")],
)
def test_ctrl_c_stops_a_solve_while_other_threads_run(states, u):
    # The solve would take hours. Only a thread that runs meanwhile can report that it has begun.
    process = python(f"""
import signal, sys, threading, time
import numpy as np
import ph_adapt as ph
from support import lag, line

def slow(t):
    time.sleep(0.1)
    return 1

def report(main):
    seen = 0
    while seen < 20:
        time.sleep(0.01)
        seen = seen + 1 if sys._current_frames()[main].f_code.co_name == "solve" else 0
    print("solving")

signal.signal(signal.SIGINT, signal.default_int_handler)
system = line({states}, loss=0)
threading.Thread(target=report, args=[threading.get_ident()], daemon=True).start()
try:
    ph.solve(system, 1e4, u={u}, method="dg1", tol=1e-12, max_cells=1e9, max_memory="8G")
except KeyboardInterrupt:
    print("stopped", ph.solve(lag(), 1, u=1).converged)
""")
    watchdog = threading.Timer(120, process.kill)
    watchdog.start()
    began = process.stdout.readline()
    watchdog.cancel()
    process.send_signal(signal.SIGINT)
    assert (began, output_of(process)) == ("solving\n", "stopped True\n")


@posix
def test_a_forked_process_can_solve_after_its_parent():
    script = """
import multiprocessing
import ph_adapt as ph
from support import line

def final(_):
    return ph.solve(line(600), 5, u=1).y[0, -1]

own = final(0)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.map_async(final, [0]).get(100) == [own])
"""
    assert output_of(python(script)) == "True\n"
