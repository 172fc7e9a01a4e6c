"""The signs of a task that we cannot read, so that it is refused by name and not misjudged."""

import contextlib
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from grader.discovery.task_file import FILE_NAME
from grader.errors import GraderError
from grader.files.archives import is_archive, open_archive
from grader.files.entries import Entry, EntryKind, is_junk, walk_folder
from grader.formats.italian.task import AUSTRIAN
from grader.formats.package import Package
from grader.formats.roles import head_of
from grader.languages import languages_for
from grader.text import without_bom

TIME_LIMIT = rb"""(?im)(?:^|[{,<\s"'])(?:time|memory)[-_ ]?limit\w*["']?\s*[:=>]"""
# What each is, with a pattern for its name and one for its contents. The first match counts.
MANIFESTS = (
    ("Library Checker's manifest", r"info\.toml", rb"timelimit|\[\[tests]]|(?m:^title)"),
    ("DMOJ's manifest", r"init\.ya?ml", rb"test_cases|archive|custom_judge|generator"),
    ("UOJ's manifest", r"problem\.conf", rb""),
    ("tcframe's specification", r"(spec|runner)\.cpp", rb"tcframe|BaseProblem"),
    ("the Austrian olympiad's manifest", r"task\.ya?ml", AUSTRIAN.encode()),
    ("Terry's manifest", r"task\.ya?ml", rb"(?m)^max_score:"),
    ("sinol's manifest", r"config\.yml", rb"sinol_|(?m:^(scores|time_limits?):)"),
    ("Hydro's manifest", r"config\.ya?ml", rb"(?m)^(time|memory|subtasks|cases|checker_type):"),
    ("a task's manifest", r"(problem|task)\.(json|ya?ml|toml|xml|cfg|ini|properties)", rb""),
    ("a task's manifest", r".*\.(json|ya?ml|toml|xml|conf|cfg|ini|properties)", TIME_LIMIT),
)
HEAD_BYTES = 1 << 16
MAX_DEPTH = 4
TESTS_WORD = r"(?:[^/]*[-_. ])?(?:test\w*|data|cases|tc)(?:[-_. ][^/]*)?"
ARCHIVE_OF_TESTS = re.compile(rf"(?i)(.*/)?{TESTS_WORD}(/.*)?\.(zip|rar|7z|tar|t?gz|xz|bz2|zst)")
TESTS_FOLDER = re.compile(rf"(?i)(.*/)?{TESTS_WORD}/.*")
# Builds, documents and pictures, which may be numbered too.
NO_TEST = re.compile(
    r"(?i)(.*/)?(target|build|bin|obj|x64|debug|release|venv|cmake[^/]*|[^/]*\.dSYM)/.*"
    r"|.*\.(exe|o|obj|d|class|ppu|pyc|h|hpp|bak|cbp|depend|layout|pdf|docx?|md|png|jpe?g|zip)"
)


def foreign_manifest(path: Path) -> str:
    """Name a manifest in a folder or zip that holds no package of ours, or return ""."""
    with _files_near_the_top(path) as files:
        heads = {file.path: partial(_head, file) for file in files}
        return _first_manifest(list(heads), lambda name: heads[name]())


def checker_source(path: Path) -> str:
    """Name a source in a folder or zip that is a checker by testlib, or return ""."""
    with _files_near_the_top(path) as files:
        sources = (file for file in files if languages_for(Path(file.path)))
        return next((file.path for file in sources if b"registerTestlibCmd(" in _head(file)), "")


def foreign_manifest_among(package: Package, files: Sequence[str]) -> str:
    """Name a manifest among these files of a download, or return ""."""
    nearest = sorted(files, key=lambda name: name.count("/"))
    return _first_manifest(nearest, lambda name: head_of(package, name).encode())


def _first_manifest(paths: Sequence[str], head: Callable[[str], bytes]) -> str:
    paths = [path for path in paths if not path.endswith((".in", ".out", FILE_NAME))]
    for what, name, contents in MANIFESTS:
        is_named = re.compile(rf"(?is)(.*/)?(?:{name})").fullmatch
        for path in filter(is_named, paths):
            if re.search(contents, head(path)):
                return f"{path} is {what}, in a format that we cannot read"
    return ""


@contextlib.contextmanager
def open_likely_tests(path: Path) -> Iterator[list[Entry]]:
    """List the files in a folder or zip that look like tests, whatever their names mean."""
    with _files_near_the_top(path) as files:
        archives = [file for file in files if ARCHIVE_OF_TESTS.fullmatch(file.path)]
        yield archives or _numbered_tests(files)


def _numbered_tests(files: Sequence[Entry]) -> list[Entry]:
    """Find files that share their numbers in pairs, or that are numbered in a folder of tests."""
    sources = [Path(file.path) for file in files if languages_for(Path(file.path))]
    programs, versions = {each.stem for each in sources}, {each.parent for each in sources}
    by_numbers: dict[tuple[str, ...], list[Entry]] = defaultdict(list)
    for file in files:
        path = Path(file.path)
        numbers = tuple(re.findall(r"\d+", path.name if path.parent in versions else file.path))
        if numbers and path.stem not in programs and not NO_TEST.fullmatch(file.path):
            by_numbers[numbers].append(file)
    cases = [
        group
        for group in by_numbers.values()
        if len(group) > 1 or TESTS_FOLDER.fullmatch(group[0].path)
    ]
    tests = [file for group in cases for file in group]
    in_a_folder = len(tests) > 1 and all(TESTS_FOLDER.fullmatch(file.path) for file in tests)
    return tests if len(cases) > 1 or in_a_folder else []


@contextlib.contextmanager
def _files_near_the_top(path: Path) -> Iterator[list[Entry]]:
    with contextlib.ExitStack() as stack:
        entries: list[Entry] = []
        with contextlib.suppress(GraderError):  # whatever reads it next will say why it cannot
            if is_archive(path):
                entries = stack.enter_context(open_archive(path, math.inf, math.inf))
            elif path.is_dir():
                entries = walk_folder(
                    path, follow_links=False, is_skipped=lambda at: at.count("/") >= MAX_DEPTH - 1
                )
        files = (
            each
            for each in entries
            if each.kind is EntryKind.FILE
            and len(each.parts) <= MAX_DEPTH
            and not any(map(is_junk, each.parts))
        )
        yield sorted(files, key=lambda each: (len(each.parts), each.path))


def _head(file: Entry) -> bytes:
    with contextlib.suppress(GraderError), file.open() as stream:
        return without_bom(stream.read(HEAD_BYTES))
    return b""
