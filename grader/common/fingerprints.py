"""Telling whether anything that a cached result rests on has changed."""

import contextlib
import hashlib
import os
import stat
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path


def fingerprint(value: object) -> Iterator[bytes | str]:
    """Yield all that identifies a value. A file's folder is left out, as zips unpack anywhere."""
    if isinstance(value, Path):
        below = sorted(value.rglob("*")) if value.is_dir() else []
        yield from fingerprint(
            {str(path.relative_to(value)): path for path in below if path.is_file()}
        )
        yield f"{value.name} {os.access(value, os.X_OK)}"
        yield file_digest(value) if value.is_file() else ""
    elif is_dataclass(value):
        names = (field.name for field in fields(value) if field.compare)
        yield from fingerprint([type(value).__name__, *(getattr(value, name) for name in names)])
    elif isinstance(value, Mapping):
        yield from fingerprint(sorted(value.items()))
    elif isinstance(value, tuple | list | frozenset):
        yield f"{len(value)} items"
        for item in sorted(value) if isinstance(value, frozenset) else value:
            yield from fingerprint(item)
    else:
        yield value if isinstance(value, bytes) else repr(value)


def file_digest(path: Path) -> bytes:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.digest()


def stamps(top: str) -> list[tuple[str, int, int, int]]:
    """Give the size and the times of a file, or of each under a folder, which is quick."""
    paths, seen = [top], set()
    for place, inside, names in os.walk(top, followlinks=True):
        real = os.path.realpath(place)
        if real in seen or os.path.basename(place) == "__pycache__":
            inside.clear()
        else:
            seen.add(real)
            inside.sort()
            paths += (os.path.join(place, name) for name in sorted(names))
    found = []
    for path in paths:
        with contextlib.suppress(OSError):
            status = os.stat(path)
            if stat.S_ISREG(status.st_mode):  # the last time shows a copy that kept the other two
                found.append((path, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return found
