"""Blocks: the algorithms. Each has settings, ports, a C core and a Python reference, and knows no target."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from sfbuild.errors import InputError, suggest
from sfbuild.manifest import Manifest
from sfbuild.ports import Interface
from sfbuild.settings import Given, Setting

if TYPE_CHECKING:
    from sfbuild.sim import Run
    from sfbuild.validate import Check

NAMES = ("tracker", "lqmpc", "planner")

Step = tuple[Sequence[Any], Any]  # the inputs in port order, and the outputs


class Controller(Protocol):
    """A running block: the compiled one, or its reference."""

    solve_time: float

    def step(self, *by_position: Any, **by_name: Any) -> Any: ...

    def reset(self) -> None: ...


# Makes a new instance of the block for None, and else of the companion of that kind.
Loader = Callable[[str | None], Controller]


@dataclass(frozen=True)
class Unit:
    """One pair of NAME.c and NAME.h, joined from `main.c` and `state.h` in a folder under templates/."""

    folder: str
    interface: Interface
    context: dict[str, Any]


@dataclass(frozen=True)
class Design:
    """What a block makes of its settings."""

    units: list[Unit]  # the block itself, then any companions, such as a plant for demos
    automatic: dict[str, Any]  # the values that it chose for settings left at None
    model: dict[str, Any]  # all that the reference needs besides the settings
    demo: dict[str, Any]  # how a wrapper closes the loop: see `demo.describe`
    warnings: list[str]


class Block(Protocol):
    """What the package `sfbuild.blocks.<name>` offers."""

    SETTINGS: Sequence[Setting]

    def design(self, settings: Mapping[str, Any], given: Mapping[str, Given]) -> Design: ...

    def Reference(self, manifest: Manifest) -> Controller:
        """The class of the Python reference."""

    def validate(self, manifest: Manifest, binary: Controller) -> "list[Check]":
        """Step the binary through the block's own cases, and check each step against the reference."""

    def check_run(self, manifest: Manifest, steps: Iterable[Step]) -> "list[Check]":
        """Check one run of the binary, from its reset on, against the reference."""

    def sample_run(self, manifest: Manifest, controller: Controller) -> Iterable[Step]:
        """A short run that any build can do, for test vectors."""

    def run_settings(self) -> dict[str, Sequence[Setting]]:
        """What `sim --set` takes, in groups under a title."""

    def simulate(
        self,
        manifest: Manifest,
        load: Loader,
        scenario: str | None,
        path: Path | None,
        given: Mapping[str, Given],
    ) -> "Run": ...


# The module in which a block's package has each of those.
LAYOUT = {
    "SETTINGS": "settings",
    "design": "codegen",
    "Reference": "python.controller",
    "validate": "checks",
    "check_run": "checks",
    "sample_run": "cases",
    "run_settings": "sim.scenarios",
    "simulate": "sim.loop",
}


def find(name: Any, where: str = "block") -> Block:
    if name not in NAMES:
        raise InputError(f"{where}: unknown block {name!r}; {suggest(str(name), NAMES)}")
    block: Any = import_module(f"{__name__}.{name}")
    return block


def load_reference(folder: str | PathLike[str]) -> Controller:
    """The Python reference of the build in `folder`, with the methods of the compiled block."""
    from sfbuild.folder import open_build

    manifest = open_build(folder)
    return find(manifest.block).Reference(manifest)
