"""Putting a benchmark's results into the manual."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"
WORK = Path(__file__).resolve().parent / ".work"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "".join(
        "| " + " | ".join(map(str, row)) + " |\n" for row in [header, ["---"] * len(header), *rows]
    )


def processor() -> str:
    found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return found[1] if found else "Unknown CPU"


def publish(page: str, text: str, mark: str = "results") -> None:
    """Replaces what stands between `<!-- MARK -->` and `<!-- end -->`."""
    path, marked = DOCS / page, re.compile(rf"(?<=<!-- {mark} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    path.write_text(marked.sub(lambda _: text, path.read_text(encoding="utf-8"), count=1), encoding="utf-8")
