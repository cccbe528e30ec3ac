"""What `sfbuild validate` checks for the tracker, step by step."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from sfbuild.blocks import Controller
from sfbuild.blocks.tracker import cases, vehicle
from sfbuild.blocks.tracker.python import nas
from sfbuild.blocks.tracker.python.controller import Posed, ReferenceTracker
from sfbuild.blocks.tracker.python.problem import Problem
from sfbuild.manifest import Manifest
from sfbuild.ports import Array
from sfbuild.progress import progress_bar
from sfbuild.sim import scenarios
from sfbuild.sim.loop import steps_of
from sfbuild.sim.plant import Plant
from sfbuild.validate import Check

RANDOM_CASES, RANDOM_STEPS = 12, 16
SCENARIO_STEPS = 500  # at most, of each
COLD_EVERY = 100  # steps of a scenario between cold starts of the reference solver
SOLVER_FLAGS = ("NOT_CONVERGED", "RESTARTED", "SOLVER_FAILED")

Case = tuple[str, tuple[Any, ...], Any, bool]  # where, inputs, the binary's outputs, whether to start cold


def check_tracker(manifest: Manifest, binary: Controller) -> list[Check]:
    reference, judge = ReferenceTracker(manifest), _Judge(manifest)
    names = scenarios.NAMES if manifest.settings["Nn"] >= scenarios.FEWEST_SEGMENTS else ()
    drives = [_scenario_steps(manifest, binary, name) for name in names]
    drives += [_random_steps(manifest, binary, seed) for seed in range(RANDOM_CASES)]
    with (
        progress_bar("Validating", len(names) * SCENARIO_STEPS + RANDOM_CASES * RANDOM_STEPS) as bar,
        np.errstate(all="ignore"),
    ):
        for drive in drives:
            reference.reset()
            for where, inputs, out, cold in drive:
                judge.compare(reference.pose(*inputs), out, where, cold)
                reference.accept(np.nan_to_num(out.U), out.Z)
                bar.update()
                if judge.has_seen_enough():
                    return judge.finish()
        bar.update(bar.total - bar.n)
    return judge.finish()


def _scenario_steps(manifest: Manifest, binary: Controller, name: str) -> Iterator[Case]:
    scenario = scenarios.make_scenario(manifest, name)
    for count, step in enumerate(itertools.islice(steps_of(manifest, binary, scenario), SCENARIO_STEPS)):
        inputs = (step.t, step.z, scenario.traj, *scenario.tuning.values())
        yield f"{name}, step {count}", inputs, step.out, count % COLD_EVERY == COLD_EVERY // 3


def _random_steps(manifest: Manifest, binary: Controller, seed: int) -> Iterator[Case]:
    scenario, dt = cases.random_scenario(manifest, seed), manifest.settings["dt"]
    plant, z = Plant(vehicle.model_of(manifest), dt), scenario.z0
    binary.reset()
    for count in range(RANDOM_STEPS):
        t, measured, given = cases.spoiled(scenario, count * dt, z, count if seed % 6 == 0 else 0)
        inputs = (t, measured, given.traj, *given.tuning.values())
        out = binary.step(*inputs)
        yield f"{scenario.name}, step {count}", inputs, out, count == RANDOM_STEPS // 2
        z = plant.step(z, out.u0)


def _relative(got: Any, expected: Any) -> float:
    return float((np.abs(got - expected) / np.maximum(1, np.abs(expected))).max())


class _Judge:
    def __init__(self, manifest: Manifest) -> None:
        self._settings, self._status = manifest.settings, manifest.ports.status_type
        self._solver_flags = sum(self._status[name] for name in SOLVER_FLAGS)
        self._steps = self._given_up = self._faults = 0
        self.reference = Check("reference", "Ref equals the reference generator's", 1e-9)
        self.mode = Check("drivemode", "the driving mode and the flags for the inputs are the reference's", 0)
        self.rollout = Check("rollout", "Z is the reference's rollout of U (relative)", 1e-9)
        self.cost = Check("cost", "cost is the cost of U (relative)", 1e-9)
        self.limits = Check("limits", "U keeps every bound and rate limit, and u0 is its first row", 1e-9)
        self.optimality = Check(
            "optimality",
            "from a converged U, the reference solver finds nothing better (share of the cost)",
            1e-5,
        )
        self.first_input = Check(
            "first input", "started on its own, the reference solver arrives at u0 (share of its range)", 1e-3
        )
        # Without this one, a binary that never claimed convergence would escape the two before it.
        self.convergence = Check(
            "convergence",
            "the solver converges where its settings leave it room (share of steps that do not)",
            0.1,
        )
        self._checks = [
            self.reference,
            self.mode,
            self.rollout,
            self.cost,
            self.limits,
            self.optimality,
            self.first_input,
            self.convergence,
        ]

    def compare(self, posed: Posed, out: Any, where: str, cold: bool) -> None:
        problem = posed.problem
        expected_flags = sum(self._status[name] for name in posed.flags)
        self.reference.record(np.abs(out.Ref - posed.Ref).max(), where)
        self.mode.record(
            out.drivemode != posed.drivemode or int(out.status) & ~self._solver_flags != expected_flags, where
        )
        self.limits.record(np.max([problem.violation(out.U), np.abs(out.u0 - out.U[0]).max()]), where)
        if not out.status & self._status.SOLVER_FAILED:
            own = nas.evaluate(problem, out.U)
            self.rollout.record(_relative(out.Z, own.Z + problem.origin), where)
            self.cost.record(_relative(out.cost, own.cost), where)
            if not out.status & self._status.NOT_CONVERGED and self.limits.passed:
                self._compare_solutions(problem, own, where, cold)
        self._steps += 1
        out_of_budget = out.iterations >= self._settings["maxit"] and (
            self._settings["maxit"] < 5 or self._settings["maxproj"] < 5
        )
        self._given_up += (
            bool(out.status & (self._status.NOT_CONVERGED | self._status.SOLVER_FAILED)) and not out_of_budget
        )
        self._faults += not all(check.passed for check in self._checks)

    def _compare_solutions(self, problem: Problem, own: nas.Iterate, where: str, cold: bool) -> None:
        better, first = np.nan, np.full_like(own.U[0], np.nan)
        with contextlib.suppress(ValueError, np.linalg.LinAlgError):
            better = nas.solve(problem, own, tolerance=1e-8, most_iterations=30).best.cost
            if cold:
                first = nas.solve(problem, nas.evaluate(problem, problem.feasible(0 * own.U))).best.U[0]
        self.optimality.record((own.cost - better) / max(1, own.cost), where)
        if cold:
            ranges: Array = problem.tuning.limits[1] - problem.tuning.limits[0]
            self.first_input.record((np.abs(first - own.U[0]) / np.maximum(ranges, 1e-6)).max(), where)

    def has_seen_enough(self) -> bool:
        """A faulty binary can make every further step slow to check, and the verdict stands."""
        return self._faults > 50

    def finish(self) -> list[Check]:
        self.convergence.record(self._given_up / self._steps, f"{self._given_up} of {self._steps} steps")
        return self._checks
