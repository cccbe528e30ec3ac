"""Targets: the wrappers. Each works from a manifest alone, and so for every block."""

from importlib import import_module
from pathlib import Path
from typing import Any, Protocol

from sfbuild.errors import InputError, suggest
from sfbuild.folder import Text
from sfbuild.manifest import Manifest

NAMES = ("python", "simulink", "fmu", "ros2", "cortex-m7")
DEFAULT = ("python", "simulink")


class Target(Protocol):
    """What the module `sfbuild.targets.<name>` offers."""

    def texts(self, manifest: Manifest) -> dict[str, Text]:
        """The target's source files, by their path in the build folder."""

    def compile_in(self, folder: Path, manifest: Manifest) -> None:
        """Add the target's binaries to a folder that has all sources."""


def find(name: Any, where: str = "target") -> Target:
    if name not in NAMES:
        raise InputError(f"{where}: unknown target {name!r}; {suggest(str(name), NAMES)}")
    target: Any = import_module(f"{__name__}.{name.replace('-', '_')}")
    return target
