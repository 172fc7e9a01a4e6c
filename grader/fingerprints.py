"""Telling whether anything that a cached result rests on has changed."""

import hashlib
import os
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
        yield _digest(value) if value.is_file() else ""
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


def _digest(path: Path) -> bytes:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.digest()


def stamps(top: str) -> list[tuple[str, int]]:
    below = (os.path.join(place, name) for place, _, names in os.walk(top) for name in names)
    files = (path for path in (top, *sorted(below)) if os.path.isfile(path))
    return [(path, os.stat(path).st_mtime_ns) for path in files if "__pycache__" not in path]
