"""Messages and progress bars. They go to standard error, which keeps `--json` clean."""

import sys
from typing import Any


def announce(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def progress_bar(label: str, total: float) -> Any:
    """A tqdm bar that appears once a run has lasted a second. In a log file it updates rarely."""
    from tqdm import tqdm

    on_screen = sys.stderr.isatty()
    return tqdm(
        desc=label,
        total=total,
        delay=1 if on_screen else 3,
        mininterval=0.1 if on_screen else 5,
        leave=not on_screen,
        bar_format="{desc} {percentage:3.0f}% |{bar:30}| {elapsed}",
    )
