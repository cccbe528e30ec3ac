"""The Python code of the package: the nodes, and the very files of sfbuild that they import."""

import re
from collections.abc import Iterator
from pathlib import Path

import sfbuild

_ROOT = Path(sfbuild.__file__).parent.parent
_NODES = "sfbuild.targets.ros2.nodes"
_IMPORT = re.compile(r"^from (sfbuild(?:\.[\w.]+)?) import (\([^)]*\)|.*)", re.MULTILINE)


def modules(package: str) -> dict[str, str]:
    """By their path in the package. Folders get empty `__init__.py` files, since sfbuild's import more."""
    found: dict[str, str] = {}
    wanted = [f"{_NODES}.{path.stem}" for path in sorted(Path(__file__).with_name("nodes").glob("*.py"))]
    while wanted:
        module = wanted.pop()
        if module not in found:
            found[module] = _file_of(module).read_text(encoding="utf-8")
            wanted += _imported_by(found[module])
    files = {_new_name(name, package).replace(".", "/") + ".py": text for name, text in found.items()}
    folders = {folder.as_posix() for file in files for folder in Path(file).parents[:-1]}
    return dict.fromkeys(sorted(f"{folder}/__init__.py" for folder in folders), "") | files


def rehomed(source: str, package: str) -> str:
    """`source`, importing from the package. Under its old name the code could clash with a real sfbuild."""
    return _IMPORT.sub(lambda found: f"from {_new_name(found[1], package)} import {found[2]}", source)


def _new_name(module: str, package: str) -> str:
    if module.startswith(_NODES):
        return package + module.removeprefix(_NODES)
    return f"{package}.shared" + module.removeprefix("sfbuild")


def _file_of(module: str) -> Path:
    return _ROOT / (module.replace(".", "/") + ".py")


def _imported_by(source: str) -> Iterator[str]:
    for module, names in _IMPORT.findall(source):
        if _file_of(module).is_file():
            yield module
        else:
            yield from (f"{module}.{name}" for name in re.findall(r"(\w+)(?: as \w+)?", names))
