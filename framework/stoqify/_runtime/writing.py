"""Files that are written whole or not at all."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from stoqify_registry import StoqifyError

PathLike = str | os.PathLike[str]

_UNSUPPORTED = {errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, 524}  # the last is Linux's own ENOTSUPP


def check_writable(path: PathLike) -> None:
    """Refuse a destination before the work that would fill it."""
    with _draft(Path(path)):
        pass


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Open a draft that replaces `path` only once it is complete."""
    with _draft(Path(path)) as (file, draft, target):
        yield file
        file.flush()
        try:
            os.fsync(file.fileno())
        except OSError as error:  # some cluster file systems cannot, but a full or failing disk also shows here
            if error.errno not in _UNSUPPORTED:
                raise
        file.close()
        os.replace(draft, target)


@contextmanager
def _draft(path: Path) -> Iterator[tuple[BinaryIO, Path, Path]]:
    try:
        target = path.resolve()
        if target.exists() and not target.is_file():
            raise StoqifyError(f"Cannot write {path}: it is a folder or a device. Name a file.")
        if not target.parent.is_dir():
            raise StoqifyError(f"Cannot write {path}: the folder {path.parent} does not exist. Create it first.")
        draft = target.with_name(f".{uuid.uuid4().hex}.part")
        try:
            with draft.open("xb") as file:
                yield file, draft, target
        finally:
            with suppress(OSError):
                draft.unlink()
    except OSError as error:
        raise StoqifyError(f"Cannot write {path}: {error.strerror or error}. Free or change the place.") from None
