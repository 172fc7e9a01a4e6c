"""The cache of builds, headers and cases. It only saves time: any part may be deleted."""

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

from grader.common.disk import free_bytes, is_no_room
from grader.common.scratch import remove_leftovers, scratch_folder
from grader.system.host import system

FOLDER_NAME = "dreaming"
KEEP_SECONDS = 30 * 24 * 3600
# An entry this fresh may be about to be locked, and a draft of an earlier release may still grow.
FRESH_SECONDS, DRAFT_SECONDS = 60, 24 * 3600
MOST_MIB = {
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
# The temporary folder is often on the same disk, and programs need the last of its room more.
SPARE_BYTES = 64 << 20
# Changed whenever an earlier release may have stored a wrong entry, such as a cut-off answer.
REVISION = b"2"
# Reading a precompiled header would cost much of the time that it saves.
UNCHECKED_SUFFIX = ".gch"
CHECKSUM_BYTES = 4
CONTENTS, MANIFEST = "out", "manifest.json"
DRAFTS = ".drafts"  # the folder, among a kind's entries, for those in the making


def cache_key(*parts: bytes | str) -> str:
    digest = hashlib.sha256(REVISION)
    for each in parts:
        part = each.encode(errors="surrogatepass") if isinstance(each, str) else each
        digest.update(b"%d:" % len(part))
        digest.update(part)
    return digest.hexdigest()[:40]


class CacheLease:
    """A folder in the cache, which no grader drops while this object lives."""

    def __init__(self, entry: Path) -> None:
        """Lock an entry. Raise `OSError` or `ValueError` if it is missing or damaged."""
        locks = contextlib.ExitStack()
        weakref.finalize(self, locks.close)
        locks.enter_context(system.locked(entry / MANIFEST, alone=False))
        self.folder = entry / CONTENTS
        facts = _checked((entry / MANIFEST).read_bytes(), _describe(self.folder))
        if facts is None:
            raise ValueError(f"{entry} is damaged")
        self.facts: dict[str, Any] = json.loads(facts)


class Cache:
    """A folder of entries, which are files or folders named by their key.

    One is dropped when it has not been used for 30 days, or to keep its kind within `MOST_MIB`.
    """

    def __init__(self, kind: str, fallback: Path, *, lasting: bool = True) -> None:
        """Open the user's cache if it is `lasting` and writable, else one under `fallback`."""
        users_folder = _users_folder(kind) if lasting else None
        self.lasts = users_folder is not None
        self.folder = users_folder or fallback / kind
        (self.folder / DRAFTS).mkdir(parents=True, exist_ok=True)
        self._kind, self._fallback = kind, fallback
        self._most_bytes = MOST_MIB[kind] << 20
        self._added_bytes: int | None = None  # since it was last pruned

    def hold(self, key: str, make: Callable[[Path], Mapping[str, object]]) -> CacheLease:
        """Lease an entry. If it is missing, `make` creates the folder and returns facts to keep.

        An entry that the user's cache has no room for is made under the fallback.
        """
        entry = self.entry(key)
        if entry.exists():
            with contextlib.suppress(OSError, ValueError):
                return CacheLease(entry)
            _discard(entry)
        try:
            if self.has_room():
                return self._make(key, make)
        except OSError as error:
            if not (self.lasts and is_no_room(error)):
                raise
        return Cache(self._kind, self._fallback, lasting=False).hold(key, make)

    def has_room(self, size: int = SPARE_BYTES) -> bool:
        return not self.lasts or free_bytes(self.folder) >= size

    def _make(self, key: str, make: Callable[[Path], Mapping[str, object]]) -> CacheLease:
        with self._draft() as draft:
            draft.mkdir()
            facts = json.dumps(make(draft / CONTENTS)).encode()
            (draft / MANIFEST).write_bytes(_checksum(facts, _describe(draft / CONTENTS)) + facts)
            self._commit(draft, key)
        return CacheLease(self.folder / key)

    def keep(self, key: str, content: bytes) -> None:
        """Store a file, if there is room for it."""
        if not self.has_room(SPARE_BYTES + len(content)):
            return
        with contextlib.suppress(OSError), self._draft() as draft:
            draft.write_bytes(_checksum(content, key) + content)
            self._commit(draft, key)

    def recall(self, key: str) -> bytes | None:
        """Return what `keep` stored, or None unless it is there and whole."""
        with contextlib.suppress(OSError):
            return _checked(self.entry(key).read_bytes(), key)
        return None

    def entry(self, key: str) -> Path:
        """Return where `key` is or would be kept, and mark it as used."""
        with contextlib.suppress(OSError):
            os.utime(self.folder / key)
        return self.folder / key

    @contextlib.contextmanager
    def _draft(self) -> Iterator[Path]:
        """Give a free name for an entry in the making, which is removed unless it is committed."""
        # The user may delete the cache during --watch.
        self.folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        (self.folder / DRAFTS).mkdir(parents=True, exist_ok=True)
        with scratch_folder(self.folder / DRAFTS) as folder:
            yield folder / "entry"

    def _commit(self, draft: Path, key: str) -> None:
        """Publish an entry in one step, so that graders side by side never see half of one."""
        size = _disk_bytes(draft)
        try:
            if not (self.folder / key).is_dir():
                system.once_free(lambda: draft.replace(self.folder / key))
        except OSError:
            if not (self.folder / key).exists():  # else another grader was faster
                raise
        if self._added_bytes is None or self._added_bytes + size > self._most_bytes / 8:
            self._prune()
            self._added_bytes = 0
        else:
            self._added_bytes += size

    def _prune(self) -> None:
        entries = []
        for entry in (each for each in self.folder.iterdir() if each.name != DRAFTS):
            with contextlib.suppress(OSError):
                entries.append((time.time() - entry.stat().st_mtime, _disk_bytes(entry), entry))
        room = self._most_bytes
        for age, size, entry in sorted(entries):
            room -= size
            least_age = DRAFT_SECONDS if entry.name.startswith("draft-") else FRESH_SECONDS
            if age > KEEP_SECONDS or (room < 0 and age > least_age):
                with contextlib.suppress(OSError):
                    self._drop_unless_held(entry)

    def _drop_unless_held(self, entry: Path) -> None:
        if not (entry / MANIFEST).is_file():
            _discard(entry)
            return
        with unless_held(entry / MANIFEST) as is_free:
            if is_free:
                with self._draft() as draft:
                    entry.rename(draft)


@contextlib.contextmanager
def unless_held(path: Path) -> Iterator[bool]:
    """Lock a file alone, and yield False only if another process holds it."""
    with contextlib.ExitStack() as locks:
        try:
            locks.enter_context(system.locked(path, alone=True))
        except OSError as error:  # some file systems have no locks
            yield not isinstance(error, BlockingIOError)
        else:
            yield True


def _checksum(content: bytes, subject: str) -> bytes:
    return zlib.crc32(content, zlib.crc32(subject.encode())).to_bytes(CHECKSUM_BYTES, "big")


def stream_checksum(stream: BinaryIO) -> int:
    stream.seek(0)
    checksum = 0
    while block := stream.read(1 << 18):
        checksum = zlib.crc32(block, checksum)
    return checksum


def _checked(stored: bytes, subject: str) -> bytes | None:
    """Return what follows a checksum, if that still fits both it and its `subject`."""
    content = stored[CHECKSUM_BYTES:]
    return content if stored[:CHECKSUM_BYTES] == _checksum(content, subject) else None


def _files_under(folder: Path) -> list[Path]:
    return sorted(Path(place, name) for place, _, names in os.walk(folder) for name in names)


def _describe(folder: Path) -> str:
    """Describe a folder's files, so that any damage to them shows."""
    facts = []
    for path in _files_under(folder):
        status = path.lstat()
        state: object = status.st_mtime_ns, status.st_ctime_ns
        if stat.S_ISREG(status.st_mode) and path.suffix != UNCHECKED_SUFFIX:
            with path.open("rb") as file:
                state = stream_checksum(file)
        facts.append((path.relative_to(folder).parts, status.st_size, status.st_mode, state))
    return ascii(facts)


def _disk_bytes(entry: Path) -> int:
    files = _files_under(entry) if entry.is_dir() else [entry]
    return sum(max(path.lstat().st_size, BLOCK_BYTES) for path in files)


def remove_leftover_drafts() -> None:
    """Remove the entries that a killed run was making."""
    with contextlib.suppress(RuntimeError):
        for kind in MOST_MIB:
            remove_leftovers(_users_cache() / kind / DRAFTS)


def _users_cache() -> Path:
    """Return the folder of the user's cache. Raise `RuntimeError` if the user has no home."""
    base = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (base if base.is_absolute() else system.cache_home()) / FOLDER_NAME


def _users_folder(kind: str) -> Path | None:
    try:
        _users_cache().mkdir(mode=0o700, parents=True, exist_ok=True)
        folder = _users_cache() / kind
        (folder / DRAFTS).mkdir(parents=True, exist_ok=True)
        # The Microsoft Store's Python redirects new folders in %LOCALAPPDATA%, and other programs
        # see only the real path. That path is known only once the folder exists.
        folder = Path(os.path.realpath(folder))
    except (OSError, RuntimeError):
        return None
    return folder if os.access(folder, os.W_OK | os.X_OK) else None


def _discard(entry: Path) -> None:
    if entry.is_dir():
        shutil.rmtree(entry, ignore_errors=True)
    else:
        entry.unlink(missing_ok=True)
