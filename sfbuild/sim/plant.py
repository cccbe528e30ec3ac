"""The simulated vehicle."""

import math
from collections.abc import Sequence

import numpy as np

from sfbuild.blocks.tracker.python.integrators import classical, jacobian
from sfbuild.model.numeric import Dynamics
from sfbuild.model.tree import Model
from sfbuild.ports import Array

LONGEST_STEP = 0.025  # seconds
MOST_STEPS = 2000
_REVIEW_EVERY = 10  # samples


class Plant:
    """The model file, integrated by RK4 in steps short enough for its fastest motion, whatever the
    controller's own method is."""

    def __init__(self, model: Model, dt: float) -> None:
        self._dynamics, self._dt = Dynamics(model), dt
        self._samples, self._steps = 0, 1

    def step(self, z: Array, u: Sequence[float]) -> Array:
        state, inputs = z.tolist(), [float(entry) for entry in u]

        def rates(point: list[float]) -> list[float]:
            return self._dynamics(point, inputs)

        with np.errstate(all="ignore"):
            if self._samples % _REVIEW_EVERY == 0:
                fastest = np.abs(
                    np.linalg.eigvals(np.nan_to_num(jacobian(rates, state), posinf=0, neginf=0))
                ).max()
                self._steps = math.ceil(min(self._dt * max(1 / LONGEST_STEP, fastest), MOST_STEPS))
            self._samples += 1
            for _ in range(self._steps):
                state = classical(rates, state, self._dt / self._steps)
        return np.array(state, float)
