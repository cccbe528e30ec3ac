"""An FMU in closed loop under FMPy: the calls that any importer makes.

python examples/fmu_loop.py [FOLDER]
"""

import sys
import tempfile
from pathlib import Path

import fmpy
import numpy as np

import sfbuild

DT = 0.05


def drive(folder):
    sfbuild.build(folder, targets=["python", "fmu"], dt=DT, Npar=20, Nn=10)
    car, file = sfbuild.load(folder, "plant"), Path(folder, "tracker.fmu")
    description = fmpy.read_model_description(file)
    port = {variable.name: [variable.valueReference] for variable in description.modelVariables}
    traj = np.zeros(6 + 11 * 10)
    traj[:17] = 0, 0, 0, 0, 1, 1, 0, 500, 0, 0, 10, 0, 0, 0, 1, 2, 2  # 500 m along x, at 10 m/s
    z = np.array([0, 1.5, 0, 8, 0])

    with tempfile.TemporaryDirectory() as unpacked:
        fmu = fmpy.instantiate_fmu(fmpy.extract(file, unpacked), description)
        fmu.enterInitializationMode(startTime=0)
        fmu.setFloat64(port["traj"], traj)  # the weights and limits keep their start values
        fmu.exitInitializationMode()
        for step in range(200):
            fmu.setFloat64(port["z"], z)
            fmu.doStep(step * DT, DT)
            z = car.step(z, fmu.getFloat64(port["u0"], 2)).next
        fmu.terminate()
        fmu.freeInstance()
    return z


if __name__ == "__main__":
    _, y, _, v, _ = drive(sys.argv[1] if len(sys.argv) > 1 else "out")
    print(f"after 10 s: {v:.1f} m/s, {abs(y):.3f} m from the path")
