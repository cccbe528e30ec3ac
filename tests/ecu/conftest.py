import shutil
import subprocess

import pytest
from support import tool

from sfbuild.emulation.machines import MACHINES


@pytest.fixture(scope="session")
def wine(tmp_path_factory):
    """With a prefix of its own, so that the user's stays as it is. It takes 700 MB."""
    program, prefix = tool("wine"), tmp_path_factory.mktemp("wine")
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {**MACHINES["windows"].environment, "WINEPREFIX": str(prefix)}.items():
            patch.setenv(name, value)
        yield program
        subprocess.run([tool("wineserver"), "-w"], timeout=60, check=False)
    shutil.rmtree(prefix)
