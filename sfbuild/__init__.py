"""sfbuild: from a vehicle model to validated, standalone C for model predictive control."""

from typing import TYPE_CHECKING

from sfbuild.errors import BuildWarning, InputError
from sfbuild.late import late_names

if TYPE_CHECKING:
    from sfbuild.blocks import load_reference
    from sfbuild.blocks.lqmpc.statespace import lq_problem
    from sfbuild.blocks.tracker.from_path import read_path
    from sfbuild.generate import build
    from sfbuild.targets.python import load

__version__ = "0.1.0"
__all__ = ["BuildWarning", "InputError", "build", "load", "load_reference", "lq_problem", "read_path"]

__getattr__ = late_names(
    __name__,
    {
        "build": "generate",
        "load": "targets.python",
        "load_reference": "blocks",
        "lq_problem": "blocks.lqmpc.statespace",
        "read_path": "blocks.tracker.from_path",
    },
)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
