"""Closed loops. Each step gives: solve time, time of the whole call, failure, stage cost, violation."""

from collections.abc import Iterator
from time import perf_counter
from typing import Protocol

import numpy as np
from cases import Case
from peers import Peer

import sfbuild


class Driver(Protocol):
    def drive(self) -> Iterator[tuple[float, ...]]: ...


class OwnDriver:
    """The time is that of the whole block: input checks, reference generator and solver."""

    def __init__(self, case: Case) -> None:
        self.case, self.mpc = case, sfbuild.load(case.folder)
        self.ports = [
            case.scenario.traj,
            *(np.array(v, float) if np.ndim(v) else v for v in case.scenario.tuning.values()),
        ]

    def drive(self) -> Iterator[tuple[float, ...]]:
        z, dt = self.case.scenario.z0, self.case.manifest.settings["dt"]
        self.mpc.reset()
        for step in range(self.case.steps):
            started = perf_counter()
            out = self.mpc.step(step * dt, z, *self.ports)
            call, z = perf_counter() - started, out.Z[1]  # the plant is the model, as for the peers
            judged = self.case.judge(np.concatenate([z, out.u0]), self.case.stage_parameters(out)[0])
            yield self.mpc.solve_time, call, out.status != 0, *map(float, judged)


class PeerDriver:
    """A tracker runs along to give the peer its reference values. That is not timed."""

    def __init__(self, case: Case, peer: Peer) -> None:
        self.case, self.peer, self.guide = case, peer, sfbuild.load(case.folder)

    def drive(self) -> Iterator[tuple[float, ...]]:
        case, scenario, settings = self.case, self.case.scenario, self.case.manifest.settings
        rates = np.zeros((settings["Npar"], case.limits.shape[1]))
        states = [np.concatenate([scenario.z0, rates[0]])]
        for rate in rates:
            states.append(self._advance(states[-1], rate))
        self.guide.reset()
        self.peer.reset()
        for step in range(case.steps):
            out = self.guide.step(
                step * settings["dt"], states[0][: len(scenario.z0)], scenario.traj, **scenario.tuning
            )
            stages = case.stage_parameters(out)
            planned, rates, seconds, failed = self.peer.solve(stages, np.array(states), rates)
            states = [
                self._advance(states[0], rates[0]),
                *planned[2:],
                self._advance(planned[-1], 0 * rates[0]),
            ]
            rates = np.vstack([rates[1:], 0 * rates[0]])
            yield seconds, seconds, failed, *map(float, case.judge(states[0], stages[0]))

    def _advance(self, state: np.ndarray, rate: np.ndarray) -> np.ndarray:
        return self.case.advance(state, rate).full().ravel()
