"""Shared builds, and the rule that in CI a skipped test fails."""

import hashlib
import os
import warnings

import pytest
from filelock import FileLock
from hypothesis import settings

import sfbuild

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """built(**settings) is a build folder that all tests share. Do not write to it, but expect `load` to."""
    base = tmp_path_factory.getbasetemp()
    root = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def build(**chosen):
        folder = root / ("build-" + hashlib.sha256(repr(sorted(chosen.items())).encode()).hexdigest()[:10])
        with FileLock(f"{folder}.lock"), warnings.catch_warnings():
            warnings.simplefilter("ignore", sfbuild.BuildWarning)
            if not (folder / "manifest.json").exists():
                sfbuild.build(folder, **chosen)
        return folder

    return build


@pytest.fixture
def own(built, tmp_path):
    """A copy of the default build, to change at will."""
    from support import copy_of  # late, so that numpy starts with the number of threads set above

    return copy_of(built(), tmp_path / "out")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"CI must run every test, but: {report.longrepr}"
    return report
