"""Choosing the task when a command names only sources: the one beside them, or else Dreaming."""

import logging
import os
import re
from collections.abc import Sequence
from pathlib import Path

from dreaming_cli.task.detection import are_surely_dreamings
from grader.errors import GraderError
from grader.files.entries import FileError
from grader.formats.registry import MANIFESTS, format_of
from grader.resolve.own_tests import LETTER, OwnTests, find_own_tests
from grader.resolve.task_file.applying import NO_TASK_FILE
from grader.sandbox.folders import read_plain_file

MARKS_OF_A_SOLUTION = re.compile(rb"(?i)\btravelTime\b|\bdreaming\.(h|inp?|out)\b|unit +dreaming")
# Keys with which a task file describes a download, and no samples.
DOWNLOAD_KEYS = ("tests", "inputs", "answers", "subtasks", "points", "output_only")

log = logging.getLogger(__name__)


def tests_beside(sources: Sequence[Path], scratch: Path) -> OwnTests | Path | None:
    """Return the sources' own tests, or the path of the download that they lie in, or None."""
    if not sources or not all(map(os.path.isfile, sources)) or any(map(_solves_dreaming, sources)):
        return None
    first, *others = (_tests_of(source, scratch) for source in sources)
    for source, other in zip(sources[1:], others, strict=True):
        if _identity(other) != _identity(first):
            raise GraderError(
                f"{sources[0]} and {source} do not have the same tests beside them",
                "grade one at a time, or name the tests, or add --task dreaming",
            )
    return first


def _identity(tests: OwnTests | Path | None) -> object:
    return tests.files if isinstance(tests, OwnTests) else tests


def _solves_dreaming(source: Path) -> bool:
    text = read_plain_file(source.resolve(), 1 << 20)
    return source.stem.lower() == "dreaming" or bool(MARKS_OF_A_SOLUTION.search(text))


def _tests_of(source: Path, scratch: Path) -> OwnTests | Path | None:
    try:
        own = find_own_tests(source, scratch)
    except FileError as error:  # a folder that may be entered, but not listed
        log.debug("cannot look for tests beside %s: %s", source, error)
        return None
    names = own.folder.listing.entries_in("")
    has_manifest = any(name in names for its in MANIFESTS.values() for name in its)
    if own.task_file.has(*DOWNLOAD_KEYS):
        is_named = not os.path.exists(source.with_name("dreaming.yaml"))
        return source.with_name(source.stem) if is_named else source.parent
    if has_manifest and format_of(own.folder, names):
        return source.parent
    if own.task_file is not NO_TASK_FILE or own.problem.is_set:
        return own
    if not own.pairs:  # a round's next task is not Dreaming either
        return own if own.is_in_a_round and LETTER.fullmatch(source.stem) else None
    return None if are_surely_dreamings(own.pairs) else own
