"""The local headers of a C or C++ source, which are built and cached along with it."""

import os
import re
from collections.abc import Collection
from pathlib import Path

from grader.errors import GraderError
from grader.languages.build import read_source

# Only these: `#include "../tests/1.out"` or a classmate's source must find nothing.
HEADER_SUFFIXES = {".h", ".hh", ".hpp", ".hxx", ".h++", ".inc", ".inl", ".ipp", ".tcc", ".tpp"}
# The usual ones, which are taken along with a package's programs.
HEADER_ENDINGS = (".h", ".hh", ".hpp")
MAX_HEADERS = 200
QUOTED_INCLUDE = re.compile(rb'(?m)^[ \t]*#[ \t]*include[ \t]*"([^"\n\0]{1,255})"')


def local_headers(source: Path, text: bytes, supplied: Collection[str]) -> dict[Path, bytes]:
    """Read every header that `source` includes by a relative path, however indirectly.

    A name in `supplied` is skipped: the task's own header wins, as it does in CMS.
    """
    headers: dict[Path, bytes] = {}
    pending = [(source, text)]
    while pending:
        includer, text = pending.pop()
        for name in map(os.fsdecode, QUOTED_INCLUDE.findall(text)):
            path = Path(os.path.abspath(includer.parent / name))
            if name in supplied or os.path.isabs(name) or path in headers:
                continue
            if path.is_file() and path.resolve().suffix.lower() in HEADER_SUFFIXES:
                headers[path] = read_source(path)
                pending.append((path, headers[path]))
        if len(headers) > MAX_HEADERS:
            raise GraderError(f"it includes more than {MAX_HEADERS} local headers")
    return headers
