"""Build folders: putting a new build in place without harm to the old one or to the user's files.

A build is made in a staging folder inside the output folder. Renaming that to `READY` is the one step
that commits it. Its files then move into place; if that is cut short, whoever opens the folder next
finishes it.
"""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from sfbuild import manifest as manifests
from sfbuild.errors import InputError
from sfbuild.manifest import Manifest

WORK = ".sfbuild"
READY = "ready"
BINARY = "binary"  # in the manifest, in place of the hash of a file that depends on the machine


def digest(path: Path) -> str:
    """Blind to line ends, which git and editors change unasked."""
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()


def open_build(folder: str | os.PathLike[str]) -> Manifest:
    path = as_path(folder)
    if (path / WORK / READY).is_dir():
        with locked(path):
            pass
    return Manifest.read(path)


def as_path(folder: str | os.PathLike[str]) -> Path:
    if not isinstance(folder, str | os.PathLike) or "\0" in os.fspath(folder):
        raise InputError(f"{folder!r} is not a path; give the name of a folder")
    return Path(folder)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Sole use of the folder, with any committed build moved into place."""
    from filelock import FileLock

    (folder / WORK).mkdir(exist_ok=True)
    with FileLock(folder / WORK / "lock"):
        _move_into_place(folder)
        yield


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """An empty folder to make the build in. Nothing in `folder` changes until `commit`."""
    is_new = not os.path.lexists(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            for abandoned in (folder / WORK).glob("staging-*"):
                shutil.rmtree(abandoned, ignore_errors=True)
            stage = Path(tempfile.mkdtemp(prefix="staging-", dir=folder / WORK))
            try:
                yield stage
            finally:
                shutil.rmtree(stage, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error.strerror}); free space or choose another folder"
        ) from None
    finally:
        with suppress(OSError):
            if is_new and os.listdir(folder) == [WORK] and os.listdir(folder / WORK) in ([], ["lock"]):
                shutil.rmtree(folder)


def commit(
    folder: Path, stage: Path, manifest: Manifest, texts: Collection[str], editable: Collection[str]
) -> list[str]:
    """Make the staged files the folder's build. Returns notes on what happened to edited files."""
    before = Manifest.read(folder).files if (folder / manifests.FILE).exists() else {}
    files = {name: digest(stage / name) if name in texts else BINARY for name in _files_in(stage)}
    notes = []
    for name, new in list(files.items()):
        path = folder / name
        if not os.path.lexists(path):
            continue
        if not path.is_file() or (name not in before and digest(path) != new):
            raise InputError(
                f"{path}: sfbuild did not write this and will not replace it; move it or choose another folder"
            )
        if new == BINARY or digest(path) in (new, before.get(name)):
            continue
        if name not in editable:
            backup = _free_name(path)
            shutil.copyfile(path, stage / backup.relative_to(folder))
            notes.append(f"{path} had been edited and is generated anew; your version is now {backup.name}")
        elif new == before[name]:
            (stage / name).unlink()
        else:
            fresh = _free_name(path, "new")
            (stage / name).rename(stage / fresh.relative_to(folder))
            notes.append(f"{path} has your edits and is kept; the version for this build is {fresh.name}")
    (stage / manifests.FILE).write_text(
        replace(manifest, files=files).to_json(), encoding="utf-8", newline="\n"
    )
    stage.rename(folder / WORK / READY)
    _move_into_place(folder)
    return notes


def _files_in(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def _free_name(path: Path, word: str = "edited") -> Path:
    candidate, count = path.with_name(f"{path.name}.{word}"), 1
    while os.path.lexists(candidate):
        count += 1
        candidate = path.with_name(f"{path.name}.{word}{count}")
    return candidate


def _move_into_place(folder: Path) -> None:
    ready = folder / WORK / READY
    if (ready / manifests.FILE).exists():
        _remove_outdated(folder, Manifest.read(ready))
        # The manifest goes last: as long as it is there, the move is unfinished.
        for name in sorted(_files_in(ready), key=lambda name: name == manifests.FILE):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            os.replace(ready / name, folder / name)
    shutil.rmtree(ready, ignore_errors=True)


def _remove_outdated(folder: Path, manifest: Manifest) -> None:
    """What only the last build had, unless the user has edited it."""
    before = Manifest.read(folder).files if (folder / manifests.FILE).exists() else {}
    for name in before.keys() - manifest.files.keys():
        path = folder / name
        if path.is_file() and before[name] in (BINARY, digest(path)):
            path.unlink()
