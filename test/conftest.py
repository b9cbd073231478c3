import os
from pathlib import Path

import pytest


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
