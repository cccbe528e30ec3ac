"""The settings that belong to no block: those of every build, and those of single targets."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sfbuild.settings import Integer, Setting


@dataclass(frozen=True)
class SomeOf:
    """One or more of a few names: a list, or text with commas."""

    names: tuple[str, ...]

    def accept(self, value: Any) -> list[str]:
        chosen = set(map(str.strip, value.strip("[]").split(",")) if isinstance(value, str) else value)
        if not chosen or not chosen <= set(self.names):
            raise ValueError
        return [name for name in self.names if name in chosen]

    def __str__(self) -> str:
        return f"one or more of {', '.join(self.names)}"


OF_EVERY_BUILD = (
    Setting("bitexact", 0, Integer(0, 1), "1: the same results on every platform, bit for bit, but slower"),
)
OF_TARGET = {
    "fmu": (
        Setting("fmiversion", 3, Integer(2, 3), "version of the FMI standard"),
        Setting(
            "fmuplatforms",
            None,
            SomeOf(("linux", "windows", "macos", "linux-arm64")),
            "systems that the FMU has binaries for; automatic: this one",
        ),
    ),
}


def settings_for(targets: Iterable[str]) -> list[Setting]:
    return [*OF_EVERY_BUILD, *(setting for name in targets for setting in OF_TARGET.get(name, ()))]
