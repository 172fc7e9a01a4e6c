"""Reading tar archives, and RAR, 7z and zstd ones through bsdtar, which turns them into tar.

These can only be read from start to end, so their contents are first copied to a temporary file.
"""

import contextlib
import io
import os
import shutil
import subprocess
import tarfile
import tempfile
import weakref
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any, cast

from grader.common.frozen import frozen
from grader.common.scratch import scratch_folder, temporary_folder
from grader.system.host import system

# tarfile reads an extended header in one piece, whatever its size.
MAX_READ_BYTES = 1 << 20
BLOCK_BYTES = 1 << 18


class MissingToolError(Exception):
    """The archive is of a kind that only bsdtar reads, and that is not installed."""


@frozen
class TarMember:
    """A member of a tar archive."""

    header: tarfile.TarInfo
    size: int
    opener: Callable[[], IO[bytes]]  # a symbolic link reads as its target's path


def read_tar(
    file: IO[bytes], check: Callable[[int, int], None], *, through_bsdtar: bool
) -> list[TarMember]:
    """Read all the members. Before each, `check` is told their count and total size so far."""
    copy = _Copy()
    members: list[TarMember] = []
    regular: dict[str, TarMember] = {}
    total = 0
    with _through_bsdtar(file) if through_bsdtar else contextlib.nullcontext(file) as stream:
        archive = tarfile.TarFile(fileobj=cast(IO[bytes], _ForwardReader(stream)), encoding="utf-8")
        for header in archive:
            if header.islnk():
                if header.linkname not in regular:
                    raise ValueError(f"{header.name} links to something that is not in it")
                first = regular[header.linkname]
                total += first.size
                check(len(members) + 1, total)
                members.append(TarMember(header, first.size, first.opener))
                continue
            total += max(header.size, 0)
            check(len(members) + 1, total)
            contents = archive.extractfile(header) if header.isreg() else None
            members.append(copy.add(header, contents or io.BytesIO(os.fsencode(header.linkname))))
            if contents:
                regular[header.name] = members[-1]
        # tarfile takes a damaged header for the end. A checksum, too, comes only after that.
        for _ in range(64):
            if stream.read(BLOCK_BYTES).strip(b"\0"):
                raise ValueError("a header in it is damaged")
        if stream is file and file.tell() < archive.offset + tarfile.BLOCKSIZE:
            raise ValueError("it is cut short")
    return members


@contextlib.contextmanager
def _through_bsdtar(file: IO[bytes]) -> Iterator[IO[bytes]]:
    tool = system.which("bsdtar")
    if not tool:
        raise MissingToolError
    with (
        scratch_folder() as folder,
        (folder / "archive").open("wb") as archive,
        (folder / "log").open("w+b") as log,
    ):
        shutil.copyfileobj(file, archive)
        archive.flush()
        with subprocess.Popen(
            [tool, "-cPf", "-", "--format=pax", f"@{archive.name}"],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=log,
            env={"LC_ALL": "C.UTF-8"},
            start_new_session=True,  # with no terminal, it cannot wait for a password
        ) as process:
            assert process.stdout
            try:
                yield process.stdout
                process.stdout.close()
                has_failed = bool(process.wait())
            except tarfile.TarError:
                has_failed = True
            finally:
                process.kill()
        # It fills up a damaged member with zeros, and may only warn of that.
        words = system.read_at(log.fileno(), 300, 0).decode(errors="replace").partition("\n")[0]
        if has_failed or words:
            raise ValueError(words.replace(f"{archive.name}: ", "") or "bsdtar failed on it")


class _ForwardReader:
    """Lets tarfile read a pipe as it would a file, in pieces of a bounded size."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._position = 0

    def read(self, size: int) -> bytes:
        if not 0 <= size <= MAX_READ_BYTES:
            raise ValueError("a header in it is too long")
        data = self._stream.read(size)
        self._position += len(data)
        return data

    def tell(self) -> int:
        return self._position

    def seekable(self) -> bool:
        return True

    def seek(self, position: int) -> None:
        if position < self._position:
            raise ValueError("a header in it is damaged")
        while self._position < position and self.read(min(position - self._position, BLOCK_BYTES)):
            pass


class _Copy:
    """A temporary file with no name, which lasts as long as any member that lies in it."""

    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile(dir=temporary_folder())  # noqa: SIM115
        weakref.finalize(self, self.file.raw.close)  # with no flush, which a full disk would fail

    def add(self, header: tarfile.TarInfo, contents: IO[bytes]) -> TarMember:
        start = self.file.tell()
        shutil.copyfileobj(contents, self.file, BLOCK_BYTES)
        self.file.flush()
        size = self.file.tell() - start
        return TarMember(header, size, partial(self._open, start, size))

    def _open(self, start: int, size: int) -> IO[bytes]:
        return io.BufferedReader(_Slice(self, start, start + size))


class _Slice(io.RawIOBase):
    """Reads a part of a copy, without moving the position that forked processes share."""

    def __init__(self, copy: _Copy, start: int, end: int) -> None:
        self._copy, self._position, self._end = copy, start, end

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size = min(len(buffer), self._end - self._position)
        data = system.read_at(self._copy.file.fileno(), size, self._position)
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
