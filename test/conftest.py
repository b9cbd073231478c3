import os
from pathlib import Path

import pytest


@pytest.hookimpl(hookwrapper=True)
def pytest_pycollect_makemodule(module_path, parent):
    """launch_testing imports each module here, where one skipped module would skip them all."""
    outcome = yield
    if outcome.excinfo and outcome.excinfo[0] is pytest.skip.Exception:
        outcome.force_result(pytest.Module.from_parent(parent, path=module_path))


def _shared(folder):
    root = os.environ.get("SHADOW_SHARED_DIR")
    if not root or not (Path(root) / folder).is_dir():
        pytest.skip(f"set SHADOW_SHARED_DIR to the folder that holds {folder}/")
    return Path(root) / folder


@pytest.fixture
def data_dir():
    """The real measurements, which are not part of the project."""
    return _shared("data")


@pytest.fixture
def samples_dir():
    """The device captures, which are not part of the project."""
    return _shared("sensors/samples")
