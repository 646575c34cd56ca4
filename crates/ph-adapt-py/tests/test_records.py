import numpy as np

import ph_adapt as ph
from ph_adapt import Signal
from support import assert_within, lag

TIMES = np.linspace(0, 10, 3000)
VALUES = np.sin(TIMES) + 0.01 * np.random.default_rng(1).standard_normal(TIMES.size)


def points_to_tables(result: ph.Result) -> bool:
    return any("Signal.table" in note for note in result.notes)


def test_an_interpolated_record_is_pointed_to_a_table_that_gives_the_same() -> None:
    by_function = ph.solve(lag(), t_end=10, u=lambda t: np.interp(t, TIMES, VALUES), tol=1e-3)
    by_table = ph.solve(lag(), t_end=10, u=Signal.table(TIMES, VALUES, interpolation="linear"))
    assert points_to_tables(by_function)
    assert not points_to_tables(by_table)
    assert_within(by_function.y, by_table.y, tol=1e-3)


def test_a_few_kinks_get_no_note() -> None:
    result = ph.solve(lag(), t_end=10, u=lambda t: np.interp(t, TIMES[::100], VALUES[::100]))
    assert not points_to_tables(result)
