"""A build, from settings to a finished folder."""

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

from sfbuild import blocks, folder, targets
from sfbuild.errors import BuildWarning, InputError
from sfbuild.folder import Text
from sfbuild.manifest import Manifest
from sfbuild.render import unit_sources
from sfbuild.settings import Given, from_keywords, resolve


def build(
    out: str | PathLike[str],
    block: str = "tracker",
    targets: Sequence[str] = targets.DEFAULT,
    **settings: Any,
) -> Manifest:
    """Generate and compile a block into the folder `out`. The keywords are the block's settings."""
    manifest, notes = generate(out, from_keywords({"block": block, "targets": targets, **settings}))
    for note in notes:
        warnings.warn(note, BuildWarning, stacklevel=2)
    return manifest


def generate(
    out: str | PathLike[str], choices: Mapping[str, Given], keep_editable: bool = False
) -> tuple[Manifest, list[str]]:
    """Build from the settings, among which may be `block` and `targets`. Also returns the warnings.

    `keep_editable` is for a build that the folder's own script asks for: it leaves that script alone.
    """
    path, given = folder.as_path(out), dict(choices)
    chosen = given.pop("block", Given(blocks.NAMES[0], "block"))
    block = blocks.find(chosen.value, chosen.where)
    wrappers = _find_targets(given.pop("targets", Given(targets.DEFAULT, "targets")))
    settings = resolve(block.SETTINGS, given)
    design = block.design(settings, given)
    if "model" in settings:
        settings["model"] = design.model["file"]  # a path would tie the folder to this machine
    ports, *companions = (unit.interface for unit in design.units)
    settings |= design.automatic
    manifest = Manifest(
        chosen.value,
        list(wrappers),
        settings,
        list(design.automatic),
        design.model,
        ports,
        companions,
        design.demo,
    )

    texts = {name: Text(text) for unit in design.units for name, text in unit_sources(unit).items()}
    for wrapper in wrappers.values():
        texts |= wrapper.texts(manifest)
    with folder.staging(path) as stage:
        for name, text in texts.items():
            (stage / name).parent.mkdir(parents=True, exist_ok=True)
            (stage / name).write_bytes(
                text.content if isinstance(text.content, bytes) else text.content.encode()
            )
        for wrapper in wrappers.values():
            wrapper.compile_in(stage, manifest)
        notes = folder.commit(path, stage, manifest, texts, keep_editable)
        return Manifest.read(path), design.warnings + notes


def _find_targets(chosen: Given) -> dict[str, targets.Target]:
    names = [chosen.value] if isinstance(chosen.value, str) else chosen.value
    if not isinstance(names, list | tuple):
        raise InputError(f"{chosen.where}: targets cannot be {names!r}; give a list of names")
    found = [(name, targets.find(name, chosen.where)) for name in names]
    return dict(sorted(found, key=lambda pair: targets.NAMES.index(pair[0])))
