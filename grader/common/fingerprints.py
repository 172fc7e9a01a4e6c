"""Fingerprints of values and files, for detecting that a cached result is out of date."""

import contextlib
import hashlib
import os
import stat
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path


def fingerprint_value(value: object) -> Iterator[bytes | str]:
    """Yield strings and bytes that identify `value`, for hashing into a cache key.

    Containers and dataclasses are visited recursively. A path is identified by its file name,
    executable bit and content. Its parent folder is left out, because the same archive is unpacked
    to a different folder each time.
    """
    if isinstance(value, Path):
        yield from _path_fingerprint(value)
    elif is_dataclass(value):
        names = (field.name for field in fields(value) if field.compare)
        yield from fingerprint_value(
            [type(value).__name__, *(getattr(value, name) for name in names)]
        )
    elif isinstance(value, Mapping):
        yield from fingerprint_value(sorted(value.items()))
    elif isinstance(value, tuple | list | frozenset):
        yield f"{len(value)} items"
        for item in sorted(value) if isinstance(value, frozenset) else value:
            yield from fingerprint_value(item)
    else:
        yield value if isinstance(value, bytes) else repr(value)


def _path_fingerprint(path: Path) -> Iterator[bytes | str]:
    descendants = sorted(path.rglob("*")) if path.is_dir() else []
    yield from fingerprint_value(
        {str(file.relative_to(path)): file for file in descendants if file.is_file()}
    )
    yield f"{path.name} {os.access(path, os.X_OK)}"
    yield file_digest(path) if path.is_file() else ""


def file_digest(path: Path) -> bytes:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.digest()


def list_file_sizes_and_times(root_path: str) -> list[tuple[str, int, int, int]]:
    """Return (path, size, mtime, ctime) for one file, or for every file under a folder.

    Comparing two such lists detects changes much faster than hashing the files does.
    """
    paths, visited = [root_path], set()
    for folder, subfolders, names in os.walk(root_path, followlinks=True):
        real_folder = os.path.realpath(folder)
        if real_folder in visited or os.path.basename(folder) == "__pycache__":
            subfolders.clear()
        else:
            visited.add(real_folder)
            subfolders.sort()
            paths += (os.path.join(folder, name) for name in sorted(names))
    records = []
    for path in paths:
        with contextlib.suppress(OSError):
            status = os.stat(path)
            if stat.S_ISREG(status.st_mode):  # ctime reveals a copy with the same size and mtime
                records.append((path, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return records
