"""The files of this machine that a build may read, beside the sources that it is given."""

import contextlib
import os
import re
from collections.abc import Iterable
from pathlib import Path

from grader.common.errors import GraderError
from grader.languages.build_folder import read_source
from grader.languages.toolchains import Toolchain

INCLUDE = re.compile(rb'(?m)^[ \t]*#[ \t]*include[ \t]*[<"]([^">\n\0]{1,255})')
ABSOLUTE_PATH = re.compile(rb"""(?<=["' ])/[\w.+-]+/[\w./+-]{1,255}""")
SPECIAL_FOLDERS = ("/dev/", "/proc/", "/sys/")
# Where users install libraries by hand. What lies in /usr/include changes a package at a time.
LOCAL_HEADERS, SYSTEM_HEADERS = "/usr/local/include", "/usr/include"


def outside_files(toolchain: Toolchain, sources: Iterable[bytes]) -> list[str]:
    """List the files and folders that the toolchain's arguments or the sources name.

    This runs no compiler. For a user's own library, `c/dependencies.py` asks the compiler.
    """
    found = {path for word in toolchain.arguments for path in re.findall(r"/[^,:=]+", word)}
    pending = [(text, LOCAL_HEADERS) for text in sources]
    headers: set[str] = set()
    while pending:
        text, folder = pending.pop()
        names = set(map(os.fsdecode, INCLUDE.findall(text)))
        mentioned = map(os.fsdecode, set(ABSOLUTE_PATH.findall(text)))
        system = (os.path.join(SYSTEM_HEADERS, name) for name in names)
        found.update(filter(os.path.isfile, (*mentioned, *system)))
        places = (os.path.join(top, name) for top in {folder, LOCAL_HEADERS} for name in names)
        for header in {os.path.realpath(each) for each in places if os.path.isfile(each)} - headers:
            headers.add(header)
            if not header.startswith(SPECIAL_FOLDERS):
                with contextlib.suppress(OSError, GraderError):
                    pending.append((read_source(Path(header)), os.path.dirname(header)))
    return sorted(each for each in found | headers if not each.startswith(SPECIAL_FOLDERS))
