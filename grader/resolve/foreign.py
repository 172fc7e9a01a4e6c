"""Detect task formats that we do not support, so that we refuse a task rather than misjudge it."""

import contextlib
import os
import re
from collections.abc import Iterable, Iterator

from grader.common.errors import GraderError
from grader.common.text import without_bom
from grader.formats.package import Package
from grader.formats.registry import (
    AUSTRIAN_MANIFEST_PATTERN,
    OCIMATIC_MANIFEST_PATTERN,
    TASK_FILE,
    find_cdf_names,
)
from grader.task.task import UnusedFile

TIME_LIMIT = rb"""(?im)(?:^|[{,<\s"'])(?:time|memory)[-_ ]?limit\w*["']?\s*[:=>]"""
# Each row has a description, a file name pattern and a contents pattern. The first match wins.
MANIFESTS = (
    ("Library Checker's manifest", r"info\.toml", rb"timelimit|\[\[tests]]|(?m:^title)"),
    ("DMOJ's manifest", r"init\.ya?ml", rb"test_cases|archive|custom_judge|generator"),
    ("UOJ's manifest", r"problem\.conf", rb""),
    ("tcframe's specification", r"(spec|runner)\.cpp", rb"tcframe|BaseProblem"),
    ("the Austrian olympiad's manifest", r"task\.ya?ml", AUSTRIAN_MANIFEST_PATTERN.encode()),
    ("ocimatic's manifest", r"task\.toml", OCIMATIC_MANIFEST_PATTERN.encode()),
    ("Terry's manifest", r"task\.ya?ml", rb"(?m)^max_score:"),
    ("sinol's manifest", r"config\.yml", rb"sinol_|(?m:^(scores|time_limits?):)"),
    ("Hydro's manifest", r"config\.ya?ml", rb"(?m)^(time|memory|subtasks|cases|checker_type):"),
    ("a task's manifest", r"(problem|task)\.(json|ya?ml|toml|xml|cfg|ini|properties)", rb""),
)
CONFIG_SUFFIXES = "json|ya?ml|toml|xml|conf|cfg|ini|properties"
# A configuration file that sets a limit. It may describe a whole contest instead of one task.
CONFIG_WITH_LIMITS = ("a task's manifest", rf".*\.({CONFIG_SUFFIXES})", TIME_LIMIT)
# The Cena judge's settings for a whole contest. The report names the file, and nothing is refused.
CENA_FILE = "dataconf.xml"
HEAD_BYTES = 1 << 16
MANIFEST_NAME = re.compile(rf"(?is).*\.({CONFIG_SUFFIXES}|cpp)")


def describe_unsupported_manifest(
    package: Package, files: Iterable[str], *, of_one_task: bool = False
) -> str:
    """Return a message if one of `files` is the manifest of an unsupported format, or "".

    An example is DMOJ's init.yml. With `of_one_task`, ignore generic configuration files, which may
    describe a whole contest.
    """
    names = (file for file in files if MANIFEST_NAME.fullmatch(file))
    paths = sorted(
        (file for file in names if not file.endswith((TASK_FILE, CENA_FILE))),
        key=_count_parent_folders,
    )
    manifests = MANIFESTS if of_one_task else (*MANIFESTS, CONFIG_WITH_LIMITS)
    for description, name, contents in manifests if paths else ():
        for path in filter(re.compile(rf"(?is)(.*/)?(?:{name})").fullmatch, paths):
            if re.search(contents, read_file_start(package, path)):
                return f"{path} is {description}, in a format that we cannot read"
    return ""


def find_unread_contest_files(top: Package) -> Iterator[UnusedFile]:
    """Yield the other judges' contest files near a folder whose tests we read as bare tests.

    Cena's file may be in the folder, in its data/, or in the folder above. A .cdf beside data/ is
    unread only if it lists no task.
    """
    paths = [
        top.display_path(name)
        for name in (CENA_FILE, f"data/{CENA_FILE}")
        if top.listing.find_entry(top.name_in_listing(name))
    ]
    reason = f"it is Cena's contest file, which we cannot read; copy its settings to {TASK_FILE}"
    for path in (*paths, *filter(os.path.isfile, [top.display_path(f"../{CENA_FILE}")])):
        yield UnusedFile(os.path.normpath(path), reason)
    names = top.listing.entries_in(top.folder)
    for name in () if TASK_FILE in names else find_cdf_names(names):
        yield UnusedFile(os.path.normpath(top.display_path(name)), "it lists no task")


def _count_parent_folders(path: str) -> int:
    return path.count("/")


def read_file_start(package: Package, name: str) -> bytes:
    """Return the first 64 KiB of a file, or b"" if it cannot be read."""
    with (
        contextlib.suppress(GraderError),
        package.listing.readable_entry(package.name_in_listing(name)).open() as stream,
    ):
        return without_bom(stream.read(HEAD_BYTES))
    return b""
