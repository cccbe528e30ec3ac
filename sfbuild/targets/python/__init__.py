"""The `python` target: a shared library, driven through ctypes."""

from os import PathLike
from pathlib import Path

from sfbuild.folder import Text, open_build
from sfbuild.manifest import Manifest
from sfbuild.targets.python.controller import CompiledBlock
from sfbuild.targets.python.library import compile_library, open_library


def texts(manifest: Manifest) -> dict[str, Text]:
    return {}


def compile_in(folder: Path, manifest: Manifest) -> None:
    compile_library(folder, manifest.name, into=folder)


def load(folder: str | PathLike[str], companion: str | None = None) -> CompiledBlock:
    """A new, independent instance of the compiled block in `folder`, or of a unit that comes with it,
    such as its "plant"."""
    manifest = open_build(folder)
    unit = manifest.ports if companion is None else manifest.companion(companion)
    return CompiledBlock(open_library(Path(folder), unit.name), unit)
