"""The simulator's vehicle: the build's own model."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from sfbuild.model.tree import PHI, V, X, Y
from sfbuild.targets.ros2.nodes.library import Library
from sfbuild.targets.ros2.nodes.sensors import Motion


class Car:
    def __init__(self, library: Library, place: complex, yaw: float) -> None:
        self._library, self._plant = library, library.new_plant()
        self.z = np.zeros(len(library.states))
        self.z[: PHI + 1] = place.real, place.imag, yaw
        self._idle = np.zeros(len(library.inputs))
        self._late = self._idle

    def drive(self, u: Sequence[float]) -> None:
        """One sample on. Under onestepped the controller counts on its input acting a sample late."""
        acting = np.array(u)
        if self._library.settings["onestepped"]:
            acting, self._late = self._late, acting
        self.z = self._plant.step(self.z, acting).next

    def brake(self, Ucon: Sequence[float]) -> None:
        """One sample on, towards rest."""
        low, high = np.reshape(Ucon, (4, -1))[:2, 0]
        a = np.clip(-self.z[V] / self._library.ports.sample_time, low, high)
        self.z, self._late = self._plant.step(self.z, [a, *self._idle[1:]]).next, self._idle

    def motion(self) -> Motion:
        """Of the reference point. What is no state follows from where the model would coast in a sample."""
        z, dt = self.z.tolist(), self._library.ports.sample_time
        step = (self._plant.step(self.z, self._idle).next - self.z).tolist()
        known = {name: z[index] for name, index in self._library.motion.items()}
        chord = complex(step[X], step[Y]) * cmath.rect(math.copysign(1, z[V]), -z[PHI] - step[PHI] / 2)
        beta = known.get("beta", cmath.phase(chord) if chord else 0.0)
        vx = known.get("vx", z[V] * math.cos(beta))
        velocity = complex(vx, known.get("vy", vx * math.tan(beta)))
        return Motion(complex(z[X], z[Y]), z[PHI], velocity, known.get("omega", step[PHI] / dt))
