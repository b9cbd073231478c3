"""Finds the folders that ship beside the code: config, launch and rviz."""

import os
import sys
from pathlib import Path

from shadow_localization.core.errors import InputError

_PACKAGE = Path(__file__).parents[1]


def packaged_dir(name: str) -> Path:
    """The folder in a checkout, a colcon workspace or a pip installation."""
    checkout = _PACKAGE.resolve().parent
    ament = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    prefixes = [*_PACKAGE.parents, Path(sys.prefix), *map(Path, ament)]
    candidates = [checkout / name] if (checkout / "resource" / _PACKAGE.name).is_file() else []
    candidates += [prefix / "share" / _PACKAGE.name / name for prefix in prefixes]
    for folder in candidates:
        if folder.is_dir():
            return folder
    raise InputError(f"the folder share/{_PACKAGE.name}/{name} is missing: reinstall the package")
