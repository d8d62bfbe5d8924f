"""The one way to write a file: it is whole, or as it was before, whenever the writing is cut short."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


def write_whole(path: Path, content: bytes | str, sync: bool = True) -> None:
    """Text is written as UTF-8."""
    with drafted(path, sync) as draft:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)


@contextmanager
def drafted(path: Path, sync: bool = True, draft: Path | None = None) -> Iterator[Path]:
    """An empty file to write and close, which takes the place of `path` if the block ends well.

    It lies beside `path` under a hidden name, since the folder may be followed, unless `draft` names another
    place on that disk. With `sync` it is on the disk afterwards. An OSError names `path`.
    """
    try:
        with ExitStack() as stack:
            target = Path(os.path.realpath(path))
            if _is_stream(path):
                draft = _elsewhere(stack)
                yield draft
                with draft.open("rb") as source, path.open("wb") as out:
                    shutil.copyfileobj(source, out)
                return
            if target.exists() and not os.access(target, os.W_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
            draft = draft or target.with_name(f".{secrets.token_hex(8)}.part")
            try:
                draft.unlink(missing_ok=True)
                draft.touch(0o600 if target.exists() else 0o666, exist_ok=False)
                stack.callback(draft.unlink, missing_ok=True)
            except OSError as error:
                if error.errno not in (errno.EACCES, errno.EPERM, errno.EROFS) or not target.exists():
                    raise
                draft = _elsewhere(stack)
            yield draft
            _put(draft, target, sync)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error


def _is_stream(path: Path) -> bool:
    """A pipe, a device, or a name such as /dev/stdout for a file that is open already."""
    folder = os.path.realpath(path.parent)
    return (
        folder in ("/dev", "/dev/fd") or folder.startswith("/proc/") or (path.exists() and not path.is_file())
    )


def _elsewhere(stack: ExitStack) -> Path:
    draft = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="precursor-"))) / "draft"
    draft.touch()
    return draft


def _put(draft: Path, target: Path, sync: bool) -> None:
    if sync:
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
    # There may be no old file, and its owner may not be ours to give.
    with suppress(OSError):
        old = target.stat()
        draft.chmod(stat.S_IMODE(old.st_mode))
        if hasattr(os, "chown"):
            os.chown(draft, old.st_uid, old.st_gid)
    try:
        draft.replace(target)
    except OSError as error:
        if error.errno == errno.ENOSPC or not target.is_file():
            raise
        _overwrite(draft, target)
    # Windows, and some network file systems, cannot sync a folder.
    with suppress(OSError), ExitStack() as stack:
        if sync:
            stack.callback(os.close, descriptor := os.open(target.parent, os.O_RDONLY))
            os.fsync(descriptor)


def _overwrite(draft: Path, target: Path) -> None:
    """For a file that may be written but not replaced, as one mounted into a container.

    It first grows to its new size, so that a full disk shows while the old bytes are still there.
    """
    with draft.open("rb") as source:
        source.seek(size := target.stat().st_size)
        try:
            with target.open("ab") as out:
                shutil.copyfileobj(source, out)
        except OSError:
            os.truncate(target, size)
            raise
        source.seek(0)
        with target.open("r+b") as out:
            shutil.copyfileobj(source, out)
            out.truncate()
            os.fsync(out.fileno())
