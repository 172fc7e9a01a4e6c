"""Reads tar archives. RAR, 7z and zstd archives are first converted to tar with bsdtar.

These formats allow only sequential reads, so their contents are copied to a temporary file.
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

# A limit is needed because tarfile reads an extended header in one call, however large it is.
MAX_READ_BYTES = 1 << 20
BLOCK_BYTES = 1 << 18


class BsdtarMissingError(Exception):
    """Raised when an archive needs bsdtar and bsdtar is not installed."""


@frozen
class TarMember:
    """One file, folder or link in a tar archive: its header, and a function that opens it."""

    header: tarfile.TarInfo
    size: int
    opener: Callable[[], IO[bytes]]  # the contents of a symlink are its target's path


def read_tar(
    file: IO[bytes], check_limits: Callable[[int, int], None], *, through_bsdtar: bool
) -> list[TarMember]:
    """Read all members of a tar archive.

    `check_limits(count, total_bytes)` is called before each member is read, and may raise.
    """
    store = _MemberStore()
    members: list[TarMember] = []
    regular_files: dict[str, TarMember] = {}
    total_bytes = 0
    with (
        _convert_to_tar_with_bsdtar(file)
        if through_bsdtar
        else contextlib.nullcontext(file) as stream
    ):
        archive = tarfile.TarFile(fileobj=cast(IO[bytes], _ForwardReader(stream)), encoding="utf-8")
        for header in archive:
            if header.islnk():
                if header.linkname not in regular_files:
                    raise ValueError(f"{header.name} links to a file that is not in the archive")
                target = regular_files[header.linkname]
                total_bytes += target.size
                check_limits(len(members) + 1, total_bytes)
                members.append(TarMember(header, target.size, target.opener))
                continue
            total_bytes += max(header.size, 0)
            check_limits(len(members) + 1, total_bytes)
            contents = archive.extractfile(header) if header.isreg() else None
            members.append(
                store.store_member(header, contents or io.BytesIO(os.fsencode(header.linkname)))
            )
            if contents:
                regular_files[header.name] = members[-1]
        # Keep reading: tarfile treats a damaged header as the end of the archive, and a compressed
        # stream's checksum comes after the end.
        for _ in range(64):
            if stream.read(BLOCK_BYTES).strip(b"\0"):
                raise ValueError("a file header is damaged")
        if stream is file and file.tell() < archive.offset + tarfile.BLOCKSIZE:
            raise ValueError("the end of the file is missing, as after an interrupted download")
    return members


@contextlib.contextmanager
def _convert_to_tar_with_bsdtar(file: IO[bytes]) -> Iterator[IO[bytes]]:
    """Convert a RAR, 7z or zstd archive with bsdtar, and yield the resulting tar stream.

    Raise `ValueError` if bsdtar fails or prints a warning.
    """
    tool = system.find_on_path("bsdtar")
    if not tool:
        raise BsdtarMissingError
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
            start_new_session=True,  # without a terminal, bsdtar cannot prompt for a password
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
        # bsdtar pads a damaged member with zeros, and may report that only as a warning.
        first_error = (
            system.read_at(log.fileno(), 300, 0).decode(errors="replace").partition("\n")[0]
        )
        if has_failed or first_error:
            raise ValueError(
                first_error.replace(f"{archive.name}: ", "") or "bsdtar could not read it"
            )


class _ForwardReader:
    """Wraps a pipe as a file for tarfile. It can only seek forward, and limits each read's size."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._position = 0

    def read(self, size: int) -> bytes:
        if not 0 <= size <= MAX_READ_BYTES:
            raise ValueError("a file header is too long")
        data = self._stream.read(size)
        self._position += len(data)
        return data

    def tell(self) -> int:
        return self._position

    def seekable(self) -> bool:
        return True

    def seek(self, position: int) -> None:
        if position < self._position:
            raise ValueError("a file header is damaged")
        while self._position < position and self.read(min(position - self._position, BLOCK_BYTES)):
            pass


class _MemberStore:
    """A temporary file that holds the unpacked contents of all the files of one tar archive.

    It is deleted once no `TarMember` refers to it.
    """

    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile(dir=temporary_folder())  # noqa: SIM115
        weakref.finalize(self, self.file.raw.close)  # skips the flush, which fails on a full disk

    def store_member(self, header: tarfile.TarInfo, contents: IO[bytes]) -> TarMember:
        start = self.file.tell()
        shutil.copyfileobj(contents, self.file, BLOCK_BYTES)
        self.file.flush()
        size = self.file.tell() - start
        return TarMember(header, size, partial(self._open_byte_range, start, size))

    def _open_byte_range(self, start: int, size: int) -> IO[bytes]:
        return io.BufferedReader(_MemberReader(self, start, start + size))


class _MemberReader(io.RawIOBase):
    """Reads one archived file from the temporary file of a `_MemberStore`.

    It reads at explicit positions and never seeks, because forked processes share the file offset.
    """

    def __init__(self, store: _MemberStore, start: int, end: int) -> None:
        self._store, self._position, self._end = store, start, end

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size = min(len(buffer), self._end - self._position)
        data = system.read_at(self._store.file.fileno(), size, self._position)
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
