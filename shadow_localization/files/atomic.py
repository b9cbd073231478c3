"""Writes a file whole or not at all."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from shadow_localization.core.errors import InputError
from shadow_localization.files.text import FilePath


@contextlib.contextmanager
def atomic_write(path: FilePath, mode: str = "w") -> Iterator[IO[Any]]:
    """Open a file, "w" (UTF-8) or "wb", that replaces `path` only if the block succeeds.

    A symbolic link is followed and an earlier file's permissions are kept. Devices and pipes
    cannot be replaced, so they are written directly.
    """
    check_writable(path)
    options: dict[str, Any] = {} if "b" in mode else {"encoding": "utf-8", "newline": ""}
    if _is_stream(path):
        with open(path, mode.replace("w", "a"), **options) as file:
            yield file
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")
    try:
        with open(draft, mode.replace("w", "x"), **options) as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def check_writable(path: FilePath) -> None:
    """Raise `InputError` if `path` cannot be written, so that a long run can fail early."""
    if _is_stream(path):
        return
    target = Path(os.path.realpath(path))
    if target.is_dir() or os.fspath(path).endswith("/"):
        cause = "it is a folder"
    elif not target.parent.is_dir():
        cause = f"the folder {target.parent} does not exist"
    elif not all(os.access(part, os.W_OK) for part in (target, target.parent) if part.exists()):
        cause = "permission denied"
    else:
        return
    raise InputError(f"{path}: cannot be written: {cause}")


def _is_stream(path: FilePath) -> bool:
    if os.fspath(path).startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/")):
        return True
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
