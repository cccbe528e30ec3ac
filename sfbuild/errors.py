"""What sfbuild raises and warns with."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input from the user. The message is one line: where, the cause, and the fix."""


class BuildWarning(UserWarning):
    """The build went through, but the user should look at something."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The fix for an unknown name: the nearest known one, or else all of them."""
    names = list(known)
    same_letters = [name for name in names if name.lower() == word.lower()]
    close = same_letters or difflib.get_close_matches(word, names, n=1)
    return f"did you mean '{close[0]}'?" if close else f"use one of {', '.join(names)}"
