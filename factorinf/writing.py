"""Write a file so that an earlier one is replaced only when the new one is whole."""

from __future__ import annotations

import contextlib
import errno
import os
import re
import stat
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from statsmodels.iolib.smpickle import save_pickle

# /dev/stdout and its like lead into such a folder, whose entries are streams that are already open.
_STREAM_FOLDER = re.compile(r"/(dev|proc/.+)/fd")
# The temporary name ends as the target's does, since libraries choose a format by the suffix. This
# many characters keep it within the 255 bytes that a name may have.
_KEPT_NAME_LENGTH = 40


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path beside ``path``, and move it there if the block raises no error.

    An earlier file's permissions are kept, and one that is read-only is refused. A symbolic link
    stays, and the file that it leads to is replaced. A device, a pipe or a stream such as
    ``/dev/stdout`` cannot be replaced, so its own path is yielded.
    """
    path = Path(path)
    try:
        earlier = path.stat()
    except FileNotFoundError:
        earlier = None
    if earlier is not None:
        if not stat.S_ISREG(earlier.st_mode) or _is_open_stream(path):
            yield path
            return
        if not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))

    target = path.resolve()
    temporary = target.with_name(f".{uuid.uuid4().hex}.{target.name[-_KEPT_NAME_LENGTH:]}")
    try:
        # A new file gets the usual permissions. A replacement is private until it is whole.
        temporary.touch(0o666 if earlier is None else 0o600, exist_ok=False)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    try:
        yield temporary
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())  # or a power cut could leave the name without the content
        if earlier is not None:
            _copy_permissions(earlier, temporary)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def write_pickle(value: object, target: str | os.PathLike[str] | IO[bytes]) -> None:
    """Pickle a value to a path, which is replaced only when it is whole, or to an open file."""
    if not isinstance(target, str | os.PathLike):
        save_pickle(value, target)
        return
    with replacing(target) as temporary:
        save_pickle(value, temporary)


def _is_open_stream(path: Path) -> bool:
    """Say whether a path leads to an open stream, which the shell may have tied to a plain file."""
    while not _STREAM_FOLDER.fullmatch(str(path.parent.resolve())):
        if not path.is_symlink():
            return False
        path = path.parent / path.readlink()
    return True


def _copy_permissions(earlier: os.stat_result, path: Path) -> None:
    """Give a file an earlier one's group, owner and mode, as far as the system allows."""
    if hasattr(os, "chown"):  # Windows has none
        with contextlib.suppress(OSError):
            os.chown(path, -1, earlier.st_gid)
            os.chown(path, earlier.st_uid, -1)  # only an administrator may give a file away
    with contextlib.suppress(PermissionError):  # some drives have no modes
        path.chmod(stat.S_IMODE(earlier.st_mode))
