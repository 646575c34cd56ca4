from fractions import Fraction

import numpy as np
import pytest
from scipy import linalg, sparse

import ph_adapt as ph
from support import B, J, Q, R, assert_within, line, two_ports


def respond(system):
    return ph.solve(system, t_end=2, u=[1, -2], x0=[1, 0, 2], samples=5).y


def unaligned(matrix):
    packed = np.zeros(matrix.shape, dtype=[("tag", "u1"), ("value", "f8")])
    packed["value"] = matrix
    return packed["value"]


def doubled_entries(matrix):
    half = sparse.coo_array(matrix / 2)
    places = np.tile(half.row, 2), np.tile(half.col, 2)
    return sparse.coo_array((np.tile(half.data, 2), places), shape=half.shape)


LAYOUTS = {
    "list": lambda m: m.tolist(),
    "fractions": lambda m: [[Fraction(int(entry)) for entry in row] for row in m],
    "fortran": lambda m: np.asfortranarray(m, dtype=float),
    "strided": lambda m: np.repeat(np.repeat(m * 1.0, 2, 0), 3, 1)[::2, ::3],
    "reversed": lambda m: (m[::-1, ::-1] * 1.0).copy()[::-1, ::-1],
    "unaligned": unaligned,
    "matrix": lambda m: sparse.csr_matrix(m).todense(),
    "masked": np.ma.masked_invalid,
    "doubled": doubled_entries,
    **{
        kind: lambda m, kind=kind: m.astype(kind)
        for kind in ["i1", ">i4", "f2", "f4", ">f8", "<f8", "g", "O"]
    },
    **{
        name: getattr(sparse, name)
        for kind in ("csr", "csc", "coo", "lil", "dok", "dia", "bsr")
        for name in (f"{kind}_matrix", f"{kind}_array")
    },
}


def test_free_motion_is_the_matrix_exponential():
    result = ph.solve(two_ports(), t_end=2, x0=[1, 0, 2], samples=9, tol=1e-9)
    exact = np.array([linalg.expm(t * (J - R) @ Q) @ [1, 0, 2] for t in result.t]).T
    assert_within(result.x, exact, 1e-8)
    assert_within(result.y, B.T @ Q @ exact, 1e-9)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_bits(layout):
    convert = LAYOUTS[layout]
    system = ph.System(J=convert(J), R=convert(R), Q=convert(Q), B=convert(B))
    assert np.array_equal(respond(system), respond(two_ports()))


def test_booleans_unsigned_and_broadcast_arrays():
    ones = np.broadcast_to(1.0, (3, 2))
    given = ph.System(J=J, R=np.eye(3, dtype=bool), Q=Q.astype("u8"), B=ones)
    assert np.array_equal(respond(given), respond(ph.System(J=J, R=np.eye(3), Q=Q, B=ones.copy())))


@pytest.mark.parametrize("convert", [list, np.array, sparse.coo_array])
def test_flat_b_is_a_column_and_flat_c_a_row(convert):
    flat = ph.System(J=J, R=R, B=convert([1, 2, 0]), C=convert([0, 1, 3]))
    full = ph.System(J=J, R=R, B=[[1], [2], [0]], C=[[0, 1, 3]])
    assert (flat.states, flat.ports, flat.outputs) == (3, 1, 1)
    assert np.array_equal(ph.solve(flat, 1, u=1).y, ph.solve(full, 1, u=1).y)


def test_sparse_stays_sparse():
    # As a dense matrix, J would take 2 TB.
    assert line(500_000).states == 500_000


def test_a_system_keeps_its_own_copy():
    loss = np.eye(1)
    system = ph.System(R=loss, C=1)
    loss[0, 0] = 5
    assert ph.solve(system, 1, x0=1).y[0, -1] == pytest.approx(np.exp(-1), rel=1e-6)


@pytest.mark.parametrize(
    ("change", "kind", "message"),
    [
        ({"J": J + 0j}, ValueError, "J is complex"),
        ({"J": sparse.csr_array(J * 1j)}, ValueError, "J is complex"),
        ({"R": [[Fraction(1), 1j]]}, TypeError, "R must hold real numbers"),
        ({"R": [[1, None]]}, TypeError, "R must hold real numbers"),
        ({"R": [["1"]]}, TypeError, "R must hold real numbers"),
        ({"R": np.ma.masked_equal(R, 2)}, ValueError, "R has masked entries"),
        ({"R": [[1, 0], [0]]}, ValueError, "R is not a rectangular array"),
        ({"R": [1, 0, 2]}, ValueError, "numpy.diag"),
        ({"R": np.zeros((3, 3, 1))}, ValueError, r"R must be a matrix, but has shape \(3, 3, 1\)"),
        ({"J": abs(J)}, ValueError, "J is not skew-symmetric"),
        ({"R": -R}, ValueError, "R is indefinite"),
        ({"Q": Q * np.nan}, ValueError, "Q holds NaN"),
        ({"B": B.T}, ValueError, "B is 2 x 3"),
    ],
)
def test_bad_matrices_are_named(change, kind, message):
    with pytest.raises(kind, match=message):
        ph.System(**{"J": J, "R": R, "Q": Q, "B": B, **change})


def test_second_order_has_positions_then_velocities():
    system = ph.System.from_second_order(M=2, K=8, B=1, C=1)
    result = ph.solve(system, t_end=5, x0=[1, 0])
    assert_within(result.y, np.cos(2 * result.t))
    assert_within(result.x[1], -2 * np.sin(2 * result.t))


def test_state_space_finds_an_energy_on_request():
    A = [[-1, 10], [0, -1]]
    assert not ph.System.from_state_space(A, Q=np.eye(2)).has_energy
    assert ph.System.from_state_space(A, Q="auto").has_energy
    with pytest.raises(ValueError, match='a matrix or "auto"'):
        ph.System.from_state_space(A, Q="find")
    result = ph.solve(ph.System.from_state_space(A, C=[1, 0], D=0, Q="auto"), 5, x0=[0, 1])
    assert_within(result.y, 10 * result.t * np.exp(-result.t))


def test_singular_e():
    # The second equation says that x2 = x1, and so x1' = u - x1.
    system = ph.System(E=np.diag([1, 0]), J=[[0, -1], [1, 0]], R=np.diag([0, 1]), B=[1, 0])
    result = ph.solve(system, t_end=3, u=lambda t: 1.0)
    assert_within(result.x, [1 - np.exp(-result.t)] * 2)
