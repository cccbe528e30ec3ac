"""The simulated vehicle."""

import numpy as np

from sfbuild.blocks.tracker.accuracy import steps_at
from sfbuild.blocks.tracker.python.integrators import classical
from sfbuild.model.numeric import Dynamics
from sfbuild.model.tree import Model
from sfbuild.ports import Array

_REVIEW_EVERY = 10  # samples


class Plant:
    """The model file, integrated by RK4 in steps short enough for its fastest motion, whatever the
    controller's own method is."""

    def __init__(self, model: Model, dt: float) -> None:
        self._dynamics, self._dt = Dynamics(model), dt
        self._samples, self._steps = 0, 1

    def step(self, z: Array, u: Array) -> Array:
        state, inputs = z.tolist(), u.tolist()
        if self._samples % _REVIEW_EVERY == 0:
            self._steps = steps_at(self._dynamics, state, inputs, self._dt)
        self._samples += 1
        with np.errstate(all="ignore"):
            for _ in range(self._steps):
                state = classical(lambda point: self._dynamics(point, inputs), state, self._dt / self._steps)
        return np.array(state, float)
