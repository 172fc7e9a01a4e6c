"""Recognise the sources in a contestant's folder that are not the solution of any problem."""

import contextlib
import re
from pathlib import Path

from grader.common import vocabulary
from grader.common.bundle_mark import BUNDLE_MARK
from grader.common.vocabulary import matches_fully
from grader.resolve.matching import name_key
from grader.sandbox.untrusted_files import read_plain_file

HEAD_BYTES = 1 << 16
JUDGING_NAME = "|".join(
    [
        *(vocabulary.CHECKER, vocabulary.POSSIBLE_CHECKER),
        *(vocabulary.INTERACTOR, *vocabulary.POSSIBLE_INTERACTOR),
    ]
)
READS_ARGUMENTS = rb"sys\.argv|arg[sv]\s*\[\s*\d|testlib\.h|(?i:paramstr)"


def is_bundle(path: Path) -> bool:
    """Return whether `dreaming bundle` wrote the file, so that it is a copy of another source."""
    return _read_head(path).startswith(BUNDLE_MARK)


def is_checker_or_interactor(path: Path) -> bool:
    """Return whether a source is named like check.py or judge.py, and reads its arguments.

    The name is not enough, because a problem may be called "compare" or "server".
    """
    return matches_fully(JUDGING_NAME, name_key(path.stem)) and bool(
        re.search(READS_ARGUMENTS, _read_head(path))
    )


def _read_head(path: Path) -> bytes:
    with contextlib.suppress(OSError, RuntimeError):  # a loop of links raises RuntimeError
        return read_plain_file(path.resolve(), HEAD_BYTES).removeprefix(b"\xef\xbb\xbf")
    return b""
