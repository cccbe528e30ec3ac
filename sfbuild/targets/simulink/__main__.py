"""What the MATLAB code asks of Python. The request is a TOML file, so that nothing passes through a shell."""

import sys
from pathlib import Path

from sfbuild.cli import exit_code_of
from sfbuild.errors import InputError
from sfbuild.folder import open_build
from sfbuild.generate import generate
from sfbuild.progress import announce
from sfbuild.settings import Given, from_toml
from sfbuild.targets.simulink.mexfile import Host, compile_mex


def update(folder: Path, request: dict[str, Given]) -> None:
    """Generate the code anew for the values in initmpc.m."""
    manifest = open_build(folder)
    given = {
        name: Given(None if entry.value == [] else entry.value, "initmpc.m", folder)
        for name, entry in request.items()
    }
    given |= {"block": Given(manifest.block, str(folder)), "targets": Given(manifest.targets, str(folder))}
    for note in generate(folder, given, keep_editable=True)[1]:
        announce(f"sfbuild: warning: {note}")


def compile_sources(folder: Path, request: dict[str, Given]) -> None:
    host = Host(request["arch"].value, Path(request["root"].value), request["extension"].value)
    for source in request["sources"].value:
        try:
            compile_mex(folder / source, host)
        except OSError as error:
            raise InputError(
                f"{folder / source}: its binary cannot be written ({error.strerror}); "
                "close the models that use it"
            ) from None


def serve() -> bool:
    request = from_toml(Path(sys.argv[1]))
    action, folder = request.pop("action").value, Path(request.pop("folder").value)
    {"update": update, "compile": compile_sources}[action](folder, request)
    return True


sys.exit(exit_code_of(serve))
