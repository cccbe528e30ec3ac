"""sfbuild: from a vehicle model to validated, standalone C for model predictive control."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sfbuild.errors import BuildWarning, InputError

if TYPE_CHECKING:
    from sfbuild.blocks import load_reference
    from sfbuild.blocks.tracker.from_path import read_path
    from sfbuild.generate import build
    from sfbuild.targets.python import load

__version__ = "0.1.0"
__all__ = ["BuildWarning", "InputError", "build", "load", "load_reference", "read_path"]

# Imported on first use, so that `sfbuild --help` and `load` never wait for sympy or scipy.
_HOMES = {
    "build": "generate",
    "load": "targets.python",
    "load_reference": "blocks",
    "read_path": "blocks.tracker.from_path",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sfbuild' has no attribute {name!r}")
    return getattr(import_module(f"sfbuild.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
