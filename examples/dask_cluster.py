"""Evaluate on a Dask cluster, with a checkpoint. Needs the extra "dask".

    python examples/dask_cluster.py [BUDGET]

To leave this machine, replace LocalCluster: docs/parallel.md shows the step to SLURM.
"""

import sys

import annr
import numpy as np
from distributed import Client, LocalCluster


def lyapunov_exponent(rates):
    """Of the logistic map whose growth rate alternates between two values; positive is chaos."""
    state, slopes = 0.4, []
    for rate in rates.tolist() * 5000:
        slopes.append(rate * (1 - 2 * state))
        state = rate * state * (1 - state)
    return np.log(np.abs(slopes[1000:]) + 1e-12).mean()


def main(budget=300):
    # One thread to a worker, so that a crash of f takes no other evaluation with it.
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        model = annr.ANNR({"a": (2.5, 3.99), "b": (2.5, 3.99)}, seed=0)
        model.run(lyapunov_exponent, budget, executor=client, checkpoint="lyapunov.annr")
    print(model)
    print(f"chaotic share of the domain: {np.mean(model(model.domain.sample(10_000, 0)) > 0):.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
