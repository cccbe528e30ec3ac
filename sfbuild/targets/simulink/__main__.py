"""What the MATLAB code asks of Python. The request is a TOML file, so that nothing passes through a shell."""

import sys
import tomllib
from pathlib import Path
from typing import Any

from sfbuild.cli import exit_code_of
from sfbuild.errors import InputError
from sfbuild.folder import open_build
from sfbuild.generate import generate
from sfbuild.progress import announce
from sfbuild.settings import Given
from sfbuild.targets.settings import settings_for
from sfbuild.targets.simulink.mexfile import Host, compile_mex


def update(folder: Path, request: dict[str, Any]) -> None:
    """Generate the code anew for the values in initmpc.m. Settings that it does not list stay as they are."""
    manifest = open_build(folder)
    kept = {setting.name: manifest.settings.get(setting.name) for setting in settings_for(manifest.targets)}
    kept |= {"block": manifest.block, "targets": manifest.targets}
    given = {name: Given(value, str(folder)) for name, value in kept.items()}
    given |= {
        name: Given(None if value == [] else value, "initmpc.m", folder) for name, value in request.items()
    }
    for note in generate(folder, given, keep_editable=True)[1]:
        announce(f"sfbuild: warning: {note}")


def compile_sources(folder: Path, request: dict[str, Any]) -> None:
    host = Host(request["arch"], Path(request["root"]), request["extension"])
    for source in request["sources"]:
        try:
            compile_mex(folder / source, host)
        except OSError as error:
            raise InputError(
                f"{folder / source}: its binary cannot be written ({error.strerror}); "
                "close the models that use it"
            ) from None


def serve() -> bool:
    # Not read as a user's file is: that would turn the dash in a folder's name into a minus sign.
    request = tomllib.loads(Path(sys.argv[1]).read_bytes().decode("utf-8", "surrogateescape"))
    action, folder = request.pop("action"), Path(request.pop("folder"))
    {"update": update, "compile": compile_sources}[action](folder, request)
    return True


sys.exit(exit_code_of(serve))
