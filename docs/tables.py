"""Rewrites the manual's tables from the declarations in the code: python docs/tables.py"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from sfbuild.blocks import tracker
from sfbuild.blocks.tracker import from_path
from sfbuild.blocks.tracker.ports import FLAGS, interface_for
from sfbuild.blocks.tracker.sim import plant, scenarios
from sfbuild.blocks.tracker.tuning import tuning_settings
from sfbuild.model.tree import MANDATORY_INPUTS, MANDATORY_STATES
from sfbuild.ports import Port
from sfbuild.settings import Setting, resolve, show


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "".join(
        "| " + " | ".join(map(str, row)) + " |\n" for row in [header, ["---"] * len(header), *rows]
    )


def _settings(settings: Sequence[Setting]) -> str:
    rows = [
        (f"`{s.name}`", f"`{show(s.default)}`", s.meaning + f" [{s.unit}]" * bool(s.unit), s.kind)
        for s in settings
    ]
    return _table(["Setting", "Default", "Meaning", "Values"], rows).replace("`automatic`", "automatic")


def _ports(ports: Sequence[Port]) -> str:
    return _table(
        ["Port", "Size", "Meaning"],
        [(f"`{p.name}`", " x ".join(map(str, p.shape)) or 1, p.meaning) for p in ports],
    )


def updated_pages() -> dict[Path, str]:
    """Each page that has a table between `<!-- table NAME -->` and `<!-- end -->`, as it should read."""
    interface = interface_for(resolve(tracker.SETTINGS, {}), MANDATORY_STATES, MANDATORY_INPUTS)
    tables = {
        "settings": _settings(tracker.SETTINGS),
        "tuning": _settings(tuning_settings()),
        "circle": _settings(scenarios.SETTINGS["circle"]),
        "parking": _settings(scenarios.SETTINGS["parking-forward"]),
        "path": _settings(from_path.SETTINGS),
        "plant": _settings(plant.SETTINGS),
        "inputs": _ports(interface.inputs),
        "outputs": _ports(interface.outputs),
        "flags": _table(
            ["Value", "Flag", "Meaning"],
            [(2**i, f"`{flag.name}`", flag.meaning) for i, flag in enumerate(FLAGS)],
        ),
    }
    marked = re.compile(r"(<!-- table (\w+) -->\n).*?(?=<!-- end -->)", re.DOTALL)
    texts = {page: page.read_text(encoding="utf-8") for page in Path(__file__).parent.glob("*.md")}
    return {
        page: marked.sub(lambda found: found[1] + tables[found[2]], text)
        for page, text in texts.items()
        if marked.search(text)
    }


if __name__ == "__main__":
    for path, content in updated_pages().items():
        path.write_text(content, encoding="utf-8")
