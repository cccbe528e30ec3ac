"""What `initmpc_ros.m` asks of Python: the folder's build anew, with the packages, for settings in a file."""

import sys
from pathlib import Path

from sfbuild.cli import exit_code_of
from sfbuild.folder import open_build
from sfbuild.generate import generate
from sfbuild.progress import announce
from sfbuild.settings import Given, from_toml
from sfbuild.targets.simulink.script import MODEL_FILE


def write_packages() -> bool:
    folder, request = Path(sys.argv[1]), from_toml(Path(sys.argv[2]))
    manifest = open_build(folder)
    values = manifest.settings | dict.fromkeys(manifest.automatic) | {"model": MODEL_FILE}
    values |= {name: None if entry.value == [] else entry.value for name, entry in request.items()}
    values |= {"block": manifest.block, "targets": [*manifest.targets, "ros2"]}
    given = {name: Given(value, "initmpc_ros.m", folder) for name, value in values.items()}
    for note in generate(folder, given, keep_editable=True)[1]:
        announce(f"sfbuild: warning: {note}")
    return True


sys.exit(exit_code_of(write_packages))
