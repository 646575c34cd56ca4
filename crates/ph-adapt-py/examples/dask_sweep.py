"""Sweep a suspension's damping on Dask, and find the one that moves the body least.

Run it with ``python dask_sweep.py`` after ``pip install "dask[distributed]"``. `sweep` takes the
client of any cluster whose workers have the same version of ph-adapt.
"""

import numpy as np
from dask.distributed import Client, LocalCluster

import ph_adapt as ph

BUMP = ph.Signal.pulse(start=0.1, rise=0.05, width=0.1, fall=0.05, value=0.03)


def quarter_car(damping: float) -> ph.System:
    """Make a body on a spring and damper over a wheel. The road's height goes in."""
    spring, tyre = 2e4, 2e5
    link = np.array([[1, -1], [-1, 1]])
    return ph.System.from_second_order(
        M=np.diag([300, 40]),
        K=spring * link + np.diag([0, tyre]),
        D=damping * link,
        B=[0, tyre],
        C=[1, 0],
    )


def sweep(client: Client, dampings: np.ndarray) -> list[ph.Result]:
    """Solve for each damping on a worker. Systems and results travel as pickles."""
    systems = [quarter_car(damping) for damping in dampings]
    # The cluster fills the cores already, so each solve takes one thread.
    return client.gather(client.map(ph.solve, systems, t_end=4, u=BUMP, threads=1))


def main() -> None:
    dampings = np.geomspace(200, 20000, 12)
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # Even without a dashboard the scheduler serves HTTP. Any free port will do for that.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client:
        results = sweep(client, dampings)
    motions = [np.sqrt(np.mean(result.y**2)) for result in results]
    for damping, motion, result in zip(dampings, motions, results, strict=True):
        print(f"{damping:8.0f} N s/m  {1e3 * motion:7.4f} mm  error {result.estimated_error:.0e}")
    print(f"least motion at {dampings[np.argmin(motions)]:.0f} N s/m")


if __name__ == "__main__":
    main()
