"""Warnings that do not flood the log."""

import re
import time
from collections.abc import Callable

PERIOD = 5.0  # seconds of real time


class Throttle:
    """Passes on each cause once in a while. rclpy throttles by the line of code, so that one fault would
    hide the next."""

    def __init__(self, log: Callable[[str], object], clock: Callable[[], float] = time.monotonic) -> None:
        self._log, self._clock = log, clock
        self._said: dict[str, float] = {}

    def __call__(self, text: str) -> None:
        cause, now = re.sub(r"[-+\d.]+", "", text), self._clock()
        self._said = {said: when for said, when in self._said.items() if now - when < PERIOD}
        if cause not in self._said:
            self._said[cause] = now
            self._log(text)
