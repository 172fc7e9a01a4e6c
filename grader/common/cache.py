"""The on-disk cache of builds, headers and cases. Any part of it may safely be deleted."""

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

from grader.common.disk import free_bytes, is_no_space_error
from grader.common.scratch import remove_leftovers, scratch_folder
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
    """A shared lock on a cached folder, which keeps every grader process from pruning it.

    The lock is released when this object is garbage collected.
    """

    def __init__(self, entry: Path) -> None:
        """Lock an entry. Raise `OSError` or `ValueError` if it is missing or damaged."""
        locks = contextlib.ExitStack()
        weakref.finalize(self, locks.close)
        locks.enter_context(system.locked(entry / MANIFEST_FILE, exclusive=False))
        self.folder = entry / CONTENTS_FOLDER
        metadata = _verified_content(
            (entry / MANIFEST_FILE).read_bytes(), _folder_signature(self.folder)
        )
        if metadata is None:
            raise ValueError(f"{entry} is damaged")
        self.metadata: dict[str, Any] = json.loads(metadata)


class Cache:
    """One kind of cached data, stored as files or folders that are named by their key.

    An entry is pruned after 30 days without use. The least recently used entries are also pruned
    when their total size exceeds the kind's limit in `MAX_MIB_BY_KIND`.
    """

    def __init__(self, kind: str, fallback: Path, *, lasting: bool = True) -> None:
        """Open the user's persistent cache, or else a temporary cache under `fallback`.

        The fallback is used if `lasting` is False or the user's cache is not writable.
        """
        user_folder = _user_cache_folder(kind) if lasting else None
        self.is_persistent = user_folder is not None
        self.folder = user_folder or fallback / kind
        (self.folder / DRAFTS).mkdir(parents=True, exist_ok=True)
        self._kind, self._fallback = kind, fallback
        self._max_bytes = MAX_MIB_BY_KIND[kind] << 20
        self._added_bytes: int | None = None  # since it was last pruned

    def lease(self, key: str, make: Callable[[Path], Mapping[str, object]]) -> CacheLease:
        """Lease the cached folder for `key`, building it first if it is missing or damaged.

        `make` must create the folder at the path that it receives, and return metadata to store as
        JSON. If the user's cache is out of space, the folder is built under the fallback.
        """
        entry = self.entry_path(key)
        if entry.exists():
            with contextlib.suppress(OSError, ValueError):
                return CacheLease(entry)
            _delete_entry(entry)
        try:
            if self.has_space():
                return self._build_entry(key, make)
        except OSError as error:
            if not (self.is_persistent and is_no_space_error(error)):
                raise
        return Cache(self._kind, self._fallback, lasting=False).lease(key, make)

    def has_space(self, size: int = SPARE_BYTES) -> bool:
        return not self.is_persistent or free_bytes(self.folder) >= size

    def _build_entry(self, key: str, make: Callable[[Path], Mapping[str, object]]) -> CacheLease:
        with self._draft() as draft:
            draft.mkdir()
            metadata = json.dumps(make(draft / CONTENTS_FOLDER)).encode()
            (draft / MANIFEST_FILE).write_bytes(
                _checksum(metadata, _folder_signature(draft / CONTENTS_FOLDER)) + metadata
            )
            self._commit(draft, key)
        return CacheLease(self.folder / key)

    def store(self, key: str, content: bytes) -> None:
        """Store `content` under `key`. Do nothing if the disk is nearly full or the write fails."""
        if not self.has_space(SPARE_BYTES + len(content)):
            return
        with contextlib.suppress(OSError), self._draft() as draft:
            draft.write_bytes(_checksum(content, key) + content)
            self._commit(draft, key)

    def load(self, key: str) -> bytes | None:
        """Return the bytes stored under `key`, or None if they are missing or damaged."""
        with contextlib.suppress(OSError):
            return _verified_content(self.entry_path(key).read_bytes(), key)
        return None

    def entry_path(self, key: str) -> Path:
        """Return the path for `key`, and update its mtime to mark it as recently used."""
        with contextlib.suppress(OSError):
            os.utime(self.folder / key)
        return self.folder / key

    @contextlib.contextmanager
    def _draft(self) -> Iterator[Path]:
        """Yield a temporary path at which to build an entry. It is removed unless committed."""
        # The user may delete the cache during --watch.
        self.folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        (self.folder / DRAFTS).mkdir(parents=True, exist_ok=True)
        with scratch_folder(self.folder / DRAFTS) as folder:
            yield folder / "entry"

    def _commit(self, draft: Path, key: str) -> None:
        """Move a draft into place atomically, so that no other grader sees a partial entry."""
        size = _disk_bytes(draft)
        try:
            if not (self.folder / key).is_dir():
                system.retry_while_in_use(lambda: draft.replace(self.folder / key))
        except OSError:
            if not (self.folder / key).exists():  # else another grader was faster
                raise
        if self._added_bytes is None or self._added_bytes + size > self._max_bytes / 8:
            self._prune()
            self._added_bytes = 0
        else:
            self._added_bytes += size

    def _prune(self) -> None:
        entries = []
        for entry in (path for path in self.folder.iterdir() if path.name != DRAFTS):
            with contextlib.suppress(OSError):
                entries.append((time.time() - entry.stat().st_mtime, _disk_bytes(entry), entry))
        remaining_bytes = self._max_bytes
        for age, size, entry in sorted(entries):
            remaining_bytes -= size
            min_age = DRAFT_SECONDS if entry.name.startswith("draft-") else FRESH_SECONDS
            if age > MAX_UNUSED_SECONDS or (remaining_bytes < 0 and age > min_age):
                with contextlib.suppress(OSError):
                    self._remove_unless_leased(entry)

    def _remove_unless_leased(self, entry: Path) -> None:
        if not (entry / MANIFEST_FILE).is_file():
            _delete_entry(entry)
            return
        with try_exclusive_lock(entry / MANIFEST_FILE) as is_free:
            if is_free:
                with self._draft() as draft:
                    entry.rename(draft)


@contextlib.contextmanager
def try_exclusive_lock(path: Path) -> Iterator[bool]:
    """Try to lock a file exclusively. Yield False only if another process holds a lock on it."""
    with contextlib.ExitStack() as locks:
        try:
            locks.enter_context(system.locked(path, exclusive=True))
        except OSError as error:  # some file systems have no locks
            yield not isinstance(error, BlockingIOError)
        else:
            yield True


def _checksum(content: bytes, subject: str) -> bytes:
    return zlib.crc32(content, zlib.crc32(subject.encode())).to_bytes(CHECKSUM_BYTES, "big")


def stream_checksum(stream: BinaryIO) -> int:
    """Return the CRC-32 of a whole stream, read from its start."""
    stream.seek(0)
    checksum = 0
    while block := stream.read(1 << 18):
        checksum = zlib.crc32(block, checksum)
    return checksum


def _verified_content(stored: bytes, subject: str) -> bytes | None:
    """Return `stored` without its checksum, or None if the checksum does not match.

    The checksum covers both the content and `subject`, which is the key or the folder's signature.
    """
    content = stored[CHECKSUM_BYTES:]
    return content if stored[:CHECKSUM_BYTES] == _checksum(content, subject) else None


def _files_under(folder: Path) -> list[Path]:
    return sorted(Path(parent, name) for parent, _, names in os.walk(folder) for name in names)


def _folder_signature(folder: Path) -> str:
    """Return a text that changes if any file in the folder is changed, added or removed."""
    records = []
    for path in _files_under(folder):
        status = path.lstat()
        state: object = status.st_mtime_ns, status.st_ctime_ns
        if stat.S_ISREG(status.st_mode) and path.suffix != UNCHECKED_SUFFIX:
            with path.open("rb") as file:
                state = stream_checksum(file)
        records.append((path.relative_to(folder).parts, status.st_size, status.st_mode, state))
    return ascii(records)


def _disk_bytes(entry: Path) -> int:
    files = _files_under(entry) if entry.is_dir() else [entry]
    return sum(max(path.lstat().st_size, BLOCK_BYTES) for path in files)


def remove_leftover_drafts() -> None:
    """Remove the unfinished cache entries that a killed command left behind."""
    with contextlib.suppress(RuntimeError):
        for kind in MAX_MIB_BY_KIND:
            remove_leftovers(_user_cache_root() / kind / DRAFTS)


def _user_cache_root() -> Path:
    """Return the folder of the user's cache. Raise `RuntimeError` if the user has no home."""
    base = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (base if base.is_absolute() else system.cache_home()) / FOLDER_NAME


def _user_cache_folder(kind: str) -> Path | None:
    """Create and return the user's cache folder for `kind`, or None if it is not writable."""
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
