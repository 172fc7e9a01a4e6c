"""The on-disk cache of compiled programs, precompiled headers, generated tests and verdicts.

Any part of the cache may safely be deleted, because a missing entry is made again.
"""

import contextlib
import hashlib
import json
import os
import shutil
import stat
import time
import weakref
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

from grader.common.disk import free_disk_bytes, is_no_space_error
from grader.common.scratch import remove_abandoned_scratch_folders, scratch_folder
from grader.system.host import system

FOLDER_NAME = "dreaming"
MAX_UNUSED_SECONDS = 30 * 24 * 3600
# Pruning for size spares entries younger than this: a new entry may be about to be locked, and
# an older release of the grader may still be writing one of its "draft-" entries.
FRESH_SECONDS, DRAFT_SECONDS = 60, 24 * 3600
MAX_MIB_BY_KIND = {
    "builds": 512,
    "headers": 512,
    "cases": 64,
    "inputs": 128,
    "statements": 16,
    "tests": 8192,
    "verdicts": 256,
    "time-limits": 1,
}
BLOCK_BYTES = 4096
# The cache leaves this much free, because the temporary folder is often on the same disk.
SPARE_BYTES = 64 << 20
# Part of every key. Change it if an earlier release may have stored wrong entries.
REVISION = b"2"
# Precompiled headers get no checksum, because reading one costs much of the time that it saves.
UNCHECKED_SUFFIX = ".gch"
CHECKSUM_BYTES = 4
CONTENTS_FOLDER, MANIFEST_FILE = "out", "manifest.json"
DRAFTS = ".drafts"  # the subfolder for entries that are still being written


def cache_key(*parts: bytes | str) -> str:
    """Return a hash of `parts` that is usable as a file name in the cache."""
    digest = hashlib.sha256(REVISION)
    for part in parts:
        encoded = part.encode(errors="surrogatepass") if isinstance(part, str) else part
        digest.update(b"%d:" % len(encoded))
        digest.update(encoded)
    return digest.hexdigest()[:40]


class CacheLease:
    """A shared lock on a cached folder, so that no grader process deletes a folder that is in use.

    The lock is released when this object is garbage collected.
    """

    def __init__(self, entry: Path) -> None:
        """Lock a cached folder. Raise `OSError` or `ValueError` if it is missing or damaged."""
        locks = contextlib.ExitStack()
        weakref.finalize(self, locks.close)
        locks.enter_context(system.lock_path(entry / MANIFEST_FILE, exclusive=False))
        self.folder = entry / CONTENTS_FOLDER
        metadata = _verify_and_strip_checksum(
            (entry / MANIFEST_FILE).read_bytes(), _folder_signature(self.folder)
        )
        if metadata is None:
            raise ValueError(f"the cache entry {entry} is damaged: its checksum does not match")
        self.metadata: dict[str, Any] = json.loads(metadata)


class Cache:
    """A cache for one kind of data, such as "builds". Each entry is a file or folder named by key.

    An entry is deleted after 30 days without use. If the entries together exceed the size limit in
    `MAX_MIB_BY_KIND`, the least recently used ones are deleted too.
    """

    def __init__(self, kind: str, fallback: Path, *, lasting: bool = True) -> None:
        """Open the persistent cache for a `kind` of data, such as ~/.cache/dreaming/builds.

        If `lasting` is False or that folder is not writable, keep the entries under the temporary
        folder `fallback` instead.
        """
        user_folder = _user_cache_folder(kind) if lasting else None
        self.is_persistent = user_folder is not None
        self.folder = user_folder or fallback / kind
        (self.folder / DRAFTS).mkdir(parents=True, exist_ok=True)
        self._kind, self._fallback = kind, fallback
        self._max_bytes = MAX_MIB_BY_KIND[kind] << 20
        self._added_bytes: int | None = None  # since it was last pruned

    def lock_or_build_folder(
        self, key: str, build_folder: Callable[[Path], Mapping[str, object]]
    ) -> CacheLease:
        """Lock and return the cached folder for `key`, building it if it is missing or damaged.

        `build_folder(path)` must create the folder `path`, and return metadata to store as JSON. If
        the persistent cache's disk is full, the folder is built in a temporary cache.
        """
        entry = self.entry_path(key)
        if entry.exists():
            with contextlib.suppress(OSError, ValueError):
                return CacheLease(entry)
            _delete_entry(entry)
        try:
            if self.has_space():
                return self._build_entry(key, build_folder)
        except OSError as error:
            if not (self.is_persistent and is_no_space_error(error)):
                raise
        return Cache(self._kind, self._fallback, lasting=False).lock_or_build_folder(
            key, build_folder
        )

    def has_space(self, needed_bytes: int = SPARE_BYTES) -> bool:
        return not self.is_persistent or free_disk_bytes(self.folder) >= needed_bytes

    def _build_entry(
        self, key: str, build_folder: Callable[[Path], Mapping[str, object]]
    ) -> CacheLease:
        with self._temporary_entry_path() as draft:
            draft.mkdir()
            metadata = json.dumps(build_folder(draft / CONTENTS_FOLDER)).encode()
            (draft / MANIFEST_FILE).write_bytes(
                _compute_checksum(metadata, _folder_signature(draft / CONTENTS_FOLDER)) + metadata
            )
            self._move_into_cache(draft, key)
        return CacheLease(self.folder / key)

    def store(self, key: str, content: bytes) -> None:
        """Store `content` under `key`. Do nothing if the disk is nearly full or the write fails."""
        if not self.has_space(SPARE_BYTES + len(content)):
            return
        with contextlib.suppress(OSError), self._temporary_entry_path() as draft:
            draft.write_bytes(_compute_checksum(content, key) + content)
            self._move_into_cache(draft, key)

    def load(self, key: str) -> bytes | None:
        """Return the bytes stored under `key`, or None if they are missing or damaged."""
        with contextlib.suppress(OSError):
            return _verify_and_strip_checksum(self.entry_path(key).read_bytes(), key)
        return None

    def entry_path(self, key: str) -> Path:
        """Return the path of the entry for `key`, and mark it as recently used by its mtime."""
        with contextlib.suppress(OSError):
            os.utime(self.folder / key)
        return self.folder / key

    @contextlib.contextmanager
    def _temporary_entry_path(self) -> Iterator[Path]:
        """Yield a temporary path at which to build a cache entry, and clean it up afterwards."""
        # The user may delete the cache during --watch.
        self.folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        (self.folder / DRAFTS).mkdir(parents=True, exist_ok=True)
        with scratch_folder(self.folder / DRAFTS) as folder:
            yield folder / "entry"

    def _move_into_cache(self, draft: Path, key: str) -> None:
        """Atomically move a finished entry into the cache, so no other process sees half of it."""
        size = _size_on_disk_bytes(draft)
        try:
            if not (self.folder / key).is_dir():
                system.retry_while_in_use(lambda: draft.replace(self.folder / key))
        except OSError:
            if not (self.folder / key).exists():  # else another grader was faster
                raise
        if self._added_bytes is None or self._added_bytes + size > self._max_bytes / 8:
            self._delete_old_entries()
            self._added_bytes = 0
        else:
            self._added_bytes += size

    def _delete_old_entries(self) -> None:
        entries = []
        for entry in (path for path in self.folder.iterdir() if path.name != DRAFTS):
            with contextlib.suppress(OSError):
                entries.append(
                    (time.time() - entry.stat().st_mtime, _size_on_disk_bytes(entry), entry)
                )
        remaining_bytes = self._max_bytes
        for age, size, entry in sorted(entries):
            remaining_bytes -= size
            min_age = DRAFT_SECONDS if entry.name.startswith("draft-") else FRESH_SECONDS
            if age > MAX_UNUSED_SECONDS or (remaining_bytes < 0 and age > min_age):
                with contextlib.suppress(OSError):
                    self._delete_unless_locked(entry)

    def _delete_unless_locked(self, entry: Path) -> None:
        if not (entry / MANIFEST_FILE).is_file():
            _delete_entry(entry)
            return
        with try_exclusive_lock(entry / MANIFEST_FILE) as is_free:
            if is_free:
                with self._temporary_entry_path() as draft:
                    entry.rename(draft)


@contextlib.contextmanager
def try_exclusive_lock(path: Path) -> Iterator[bool]:
    """Try to lock a file exclusively. Yield False only if another process holds a lock on it."""
    with contextlib.ExitStack() as locks:
        try:
            locks.enter_context(system.lock_path(path, exclusive=True))
        except OSError as error:  # some file systems have no locks
            yield not isinstance(error, BlockingIOError)
        else:
            yield True


def _compute_checksum(content: bytes, salt: str) -> bytes:
    return zlib.crc32(content, zlib.crc32(salt.encode())).to_bytes(CHECKSUM_BYTES, "big")


def stream_checksum(stream: BinaryIO, ignored: bytes = b"") -> int:
    """Return the CRC-32 of a whole stream, read from its start, without the `ignored` bytes."""
    stream.seek(0)
    checksum = 0
    while block := stream.read(1 << 18):
        checksum = zlib.crc32(block.translate(None, ignored) if ignored else block, checksum)
    return checksum


def _verify_and_strip_checksum(stored: bytes, salt: str) -> bytes | None:
    """Strip the leading checksum from a cache file's bytes, or return None if it does not match.

    The checksum also covers `salt`: a file entry's key, or the signature of a folder entry's files.
    So a file that was stored for another entry is rejected too.
    """
    content = stored[CHECKSUM_BYTES:]
    return content if stored[:CHECKSUM_BYTES] == _compute_checksum(content, salt) else None


def _list_files_under(folder: Path) -> list[Path]:
    return sorted(Path(parent, name) for parent, _, names in os.walk(folder) for name in names)


def _folder_signature(folder: Path) -> str:
    """Return a text that changes if any file in the folder is changed, added or removed."""
    records = []
    for path in _list_files_under(folder):
        status = path.lstat()
        state: object = status.st_mtime_ns, status.st_ctime_ns
        if stat.S_ISREG(status.st_mode) and path.suffix != UNCHECKED_SUFFIX:
            with path.open("rb") as file:
                state = stream_checksum(file)
        records.append((path.relative_to(folder).parts, status.st_size, status.st_mode, state))
    return ascii(records)


def _size_on_disk_bytes(entry: Path) -> int:
    files = _list_files_under(entry) if entry.is_dir() else [entry]
    return sum(max(path.lstat().st_size, BLOCK_BYTES) for path in files)


def remove_unfinished_cache_entries() -> None:
    """Remove the unfinished cache entries that a killed command left behind."""
    with contextlib.suppress(RuntimeError):
        for kind in MAX_MIB_BY_KIND:
            remove_abandoned_scratch_folders(_user_cache_root() / kind / DRAFTS)


def _user_cache_root() -> Path:
    """Return the cache's top folder, such as ~/.cache/dreaming.

    Raise `RuntimeError` if the user has no home folder.
    """
    base = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (base if base.is_absolute() else system.user_cache_folder()) / FOLDER_NAME


def _user_cache_folder(kind: str) -> Path | None:
    """Create and return a folder such as ~/.cache/dreaming/builds. Return None if unwritable."""
    try:
        _user_cache_root().mkdir(mode=0o700, parents=True, exist_ok=True)
        folder = _user_cache_root() / kind
        (folder / DRAFTS).mkdir(parents=True, exist_ok=True)
        # The Microsoft Store's Python redirects new folders in %LOCALAPPDATA%, and other programs
        # see only the real path. That path is known only once the folder exists.
        folder = Path(os.path.realpath(folder))
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK | os.X_OK) else None


def _delete_entry(entry: Path) -> None:
    if entry.is_dir():
        shutil.rmtree(entry, ignore_errors=True)
    else:
        entry.unlink(missing_ok=True)
