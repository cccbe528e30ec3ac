"""The tracker: nonlinear MPC that follows a path or trajectory (Schildbach and Pflughaupt, 2025).

The imports are late, so that a command waits only for the part that it uses.
"""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sfbuild.blocks import Controller, Design, Loader, Step
from sfbuild.blocks.tracker.settings import SETTINGS
from sfbuild.manifest import Manifest
from sfbuild.settings import Given, Setting

if TYPE_CHECKING:
    from sfbuild.sim import Run
    from sfbuild.validate import Check

__all__ = [
    "SETTINGS",
    "Reference",
    "check_run",
    "design",
    "run_settings",
    "sample_run",
    "simulate",
    "validate",
]


def design(settings: Mapping[str, Any], given: Mapping[str, Given]) -> Design:
    from sfbuild.blocks.tracker.codegen import make_design

    return make_design(settings, given)


def Reference(manifest: Manifest) -> Controller:
    from sfbuild.blocks.tracker.python.controller import ReferenceTracker

    return ReferenceTracker(manifest)


def validate(manifest: Manifest, binary: Controller) -> "list[Check]":
    from sfbuild.blocks.tracker.checks import check_tracker

    return check_tracker(manifest, binary)


def check_run(manifest: Manifest, steps: Iterable[Step]) -> "list[Check]":
    from sfbuild.blocks.tracker.checks import check_steps

    return check_steps(manifest, steps)


def sample_run(manifest: Manifest, controller: Controller) -> Iterable[Step]:
    from sfbuild.blocks.tracker.cases import random_steps

    return random_steps(manifest, controller, seed=4)


def run_settings() -> dict[str, Sequence[Setting]]:
    from sfbuild.blocks.tracker import from_path
    from sfbuild.blocks.tracker.sim import plant, scenarios
    from sfbuild.blocks.tracker.tuning import tuning_settings

    return {
        **scenarios.SETTINGS,
        "path files": from_path.SETTINGS,
        "every run": (*tuning_settings(), *plant.SETTINGS),
    }


def simulate(
    manifest: Manifest,
    load: Loader,
    scenario: str | None,
    path: Path | None,
    given: Mapping[str, Given],
) -> "Run":
    from sfbuild.blocks.tracker.sim.loop import drive
    from sfbuild.blocks.tracker.sim.scenarios import make_scenario

    return drive(manifest, load(None), make_scenario(manifest, scenario, path, given))
