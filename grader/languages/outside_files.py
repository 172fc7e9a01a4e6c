"""Finds the files on this machine that a build may read, apart from its own sources."""

import contextlib
import os
import re
from collections.abc import Iterable
from pathlib import Path

from grader.common.errors import GraderError
from grader.languages.build_folder import read_source
from grader.languages.toolchains import Toolchain

INCLUDE = rb'(?m)^[ \t]*#[ \t]*include[ \t]*[<"]([^">\n\0]{1,255})'
ABSOLUTE_PATH = rb"""(?<=["' ])/[\w.+-]+/[\w./+-]{1,255}"""
SPECIAL_FOLDERS = ("/dev/", "/proc/", "/sys/")
# Users install libraries by hand in /usr/local/include, so headers there are followed recursively.
# Headers in /usr/include change a whole package at a time, so they are not.
LOCAL_HEADERS, SYSTEM_HEADERS = "/usr/local/include", "/usr/include"


def find_external_build_files(toolchain: Toolchain, sources: Iterable[bytes]) -> list[str]:
    """Return the files on this machine that a build may read, such as headers in /usr/include.

    They are found by searching the sources and compiler arguments for #include lines and absolute
    paths. The user's own library is handled by `c/dependencies.py`, which asks the compiler.
    """
    paths = {path for word in toolchain.arguments for path in re.findall(r"/[^,:=]+", word)}
    pending = [(text, LOCAL_HEADERS) for text in sources]
    headers: set[str] = set()
    while pending:
        text, folder = pending.pop()
        names = set(map(os.fsdecode, re.findall(INCLUDE, text)))
        mentioned = map(os.fsdecode, set(re.findall(ABSOLUTE_PATH, text)))
        system_headers = (os.path.join(SYSTEM_HEADERS, name) for name in names)
        paths.update(filter(os.path.isfile, (*mentioned, *system_headers)))
        places = (os.path.join(root, name) for root in {folder, LOCAL_HEADERS} for name in names)
        for header in {os.path.realpath(path) for path in places if os.path.isfile(path)} - headers:
            headers.add(header)
            if not header.startswith(SPECIAL_FOLDERS):
                with contextlib.suppress(OSError, GraderError):
                    pending.append((read_source(Path(header)), os.path.dirname(header)))
    return sorted(path for path in paths | headers if not path.startswith(SPECIAL_FOLDERS))
