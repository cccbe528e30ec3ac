"""The outcome of a simulation, for any block."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sfbuild.ports import Array, Interface


@dataclass(frozen=True)
class Run:
    signals: dict[str, Array]  # every port, a row for each step; one row if it never changes
    measures: dict[str, Array]  # further columns for the log
    summary: dict[str, Any]  # has `finished`
    report: list[str]  # the summary in words
    draw: Callable[[Path], None]


def flag_counts(interface: Interface, status: Array) -> dict[str, int]:
    """In how many steps each flag was set, for those that ever were."""
    counts = {
        flag.name: int(np.count_nonzero(status.astype(int) & int(flag))) for flag in interface.status_type
    }
    return {name: count for name, count in counts.items() if count}


def time_statistics(seconds: Array) -> dict[str, float]:
    return {
        name: round(1e6 * float(np.percentile(seconds, share)), 2)
        for name, share in (("median", 50), ("p99", 99), ("worst", 100))
    }


def times_in_words(statistics: dict[str, float]) -> str:
    return ", ".join(f"{name} {microseconds:.1f} us" for name, microseconds in statistics.items())
