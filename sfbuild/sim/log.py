"""Writing a run to a file."""

from pathlib import Path

import numpy as np

from sfbuild.sim.run import Run

SUFFIXES = (".csv", ".mat", ".npz")


def write_log(path: Path, run: Run) -> None:
    """.mat and .npz hold every port. .csv holds what fits in a few columns a step."""
    everything = run.signals | {name: column[:, None] for name, column in run.measures.items()}
    if path.suffix.lower() == ".csv":
        _write_csv(path, run)
        return
    with path.open("wb") as file:
        if path.suffix.lower() == ".npz":
            np.savez_compressed(file, allow_pickle=False, **everything)
        else:
            from scipy.io import savemat

            savemat(file, everything, do_compression=True)


def _write_csv(path: Path, run: Run) -> None:
    steps = len(run.signals["status"])
    names, columns = [], []
    for port in (*run.interface.inputs, *run.interface.outputs):
        if len(run.signals[port.name]) == steps and (port.labels or not port.shape):
            names += port.labels or [port.name]
            columns.append(run.signals[port.name])
    table = np.column_stack([*columns, run.signals["solve_time"], *run.measures.values()])
    np.savetxt(path, table, "%.17g", ",", header=",".join([*names, "solve_time", *run.measures]), comments="")
