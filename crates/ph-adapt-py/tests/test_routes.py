import pickle

import numpy as np
import pytest
from scipy import signal, sparse

import ph_adapt as ph


def rod(ports: int = 1) -> ph.System:
    n = 1500
    losses = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(n, n))
    return ph.System(R=losses, B=np.eye(n, ports), C=np.eye(1, n, 3))


def test_a_long_record_equals_lsim() -> None:
    t = np.linspace(0, 200, 20_001)
    u = np.random.default_rng(0).standard_normal(t.size)
    system = ph.System(J=[[0, 10], [-10, 0]], R=[[0, 0], [0, 0.4]], B=[0, 1])
    result = ph.solve(system, 200, u=ph.Signal.table(t, u, interpolation="linear"), t_eval=t)
    _, y, _ = signal.lsim(([[0, 10], [-10, -0.4]], [[0], [1]], [[0, 1]], [[0]]), u, t)
    assert (result.method, result.proven, result.reduced_states) == ("exact", True, None)
    assert np.abs(result.y[0] - y).max() < 1e-10 * np.abs(y).max()


def test_a_projection_has_states_and_dense_output_after_a_pickle() -> None:
    full = ph.solve(rod(), 50, u=np.sin, reduce="never", samples=11, tol=1e-9)
    result = pickle.loads(pickle.dumps(ph.solve(rod(), 50, u=np.sin, reduce="always", samples=11)))
    assert full.reduced_states is None
    assert f"projected to {result.reduced_states} states" in repr(result)
    assert np.abs(result.x - full.x).max() < 1e-6
    assert np.abs(result.sol([0.3, 41.5]) - full.sol([0.3, 41.5])).max() < 1e-6
    assert result.energy.dissipated == pytest.approx(full.energy.dissipated, rel=1e-6)


def test_outputs_only_has_no_ledger_and_no_states(tmp_path) -> None:
    loads = [ph.Signal.step(time=port) for port in range(8)]
    full = ph.solve(rod(8), 50, u=loads, method="dg7", tol=1e-9)
    result = ph.solve(rod(8), 50, u=loads, outputs_only=True, reduce="always")
    assert (result.energy, result.goal, result.method) == (None, "output", "exact")
    assert np.abs(result.y - full.y).max() < 1e-6 * np.abs(full.y).max()
    assert result.sol(7.25) == pytest.approx(full.sol(7.25), abs=1e-4)
    assert "supplied" not in repr(result)
    result.save(tmp_path)
    with pytest.raises(ValueError, match="outputs-only"):
        _ = result.x
    with pytest.raises(ValueError, match="goal"):
        ph.solve(rod(), 50, outputs_only=True, goal="state")
