"""Blocks: the algorithms. Each has settings, ports, a C core and a Python reference, and knows no target."""

from collections.abc import Mapping, Sequence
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
    from sfbuild.sim.run import Run
    from sfbuild.validate import Check

NAMES = ("tracker",)


class Controller(Protocol):
    """A running block: the compiled one, or its reference."""

    solve_time: float

    def step(self, *by_position: Any, **by_name: Any) -> Any: ...

    def reset(self) -> None: ...


@dataclass(frozen=True)
class Design:
    """What a block makes of its settings."""

    interface: Interface
    automatic: dict[str, Any]  # the values that it chose for settings left at None
    model: dict[str, Any]  # for the manifest: all that the reference needs besides the settings
    context: dict[str, Any]  # for the templates in templates/blocks/<block>/
    warnings: list[str]


class Block(Protocol):
    """What the package `sfbuild.blocks.<name>` offers."""

    SETTINGS: Sequence[Setting]

    def design(self, settings: Mapping[str, Any], given: Mapping[str, Given]) -> Design: ...

    def reference(self, manifest: Manifest) -> Controller: ...

    def validate(self, manifest: Manifest, binary: Controller) -> "list[Check]": ...

    def run_settings(self) -> dict[str, Sequence[Setting]]:
        """What `sim --set` takes, in groups under a title."""

    def simulate(
        self,
        manifest: Manifest,
        controller: Controller,
        scenario: str | None,
        path: Path | None,
        given: Mapping[str, Given],
    ) -> "Run": ...


def find(name: Any, where: str = "block") -> Block:
    if name not in NAMES:
        raise InputError(f"{where}: unknown block {name!r}; {suggest(str(name), NAMES)}")
    block: Any = import_module(f"{__name__}.{name}")
    return block


def load_reference(folder: str | PathLike[str]) -> Controller:
    """The Python reference of the build in `folder`, with the methods of the compiled block."""
    from sfbuild.folder import open_build

    manifest = open_build(folder)
    return find(manifest.block).reference(manifest)
