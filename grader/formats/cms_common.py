"""Code shared by the package formats made for the CMS judge: IOI export, Italian and TPS.

It reads graders, cases that accept a submitted output file, and solutions' expected verdicts.
"""

import os
import posixpath
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from grader.files.archives import is_archive
from grader.formats.manifests import Field
from grader.formats.package import Package
from grader.languages import all_languages
from grader.languages.c.headers import HEADER_ENDINGS, MAX_HEADERS, QUOTED_INCLUDE
from grader.languages.language import Language
from grader.task.cases import Case
from grader.task.labels import (
    ACCEPTED,
    ANY_VERDICT,
    CRASHED,
    FAILED,
    PARTIAL,
    SLOW,
    WRONG,
    Expectation,
    ExpectationLevel,
    Verdicts,
)
from grader.task.programs import SolutionIO
from grader.task.score_rules import Subtask
from grader.task.task import MIB, GraderFiles

MODEL_LABEL = "model_solution"
STANDARD_STREAM_NAME = re.compile(
    r"(?i)(/dev/)?std(in|out)|standard[ _](in|out)put|console|none|null|[-~]"
)
# For each label: the verdicts that it predicts, and the verdicts that do not contradict it.
FAILURE_LABELS: dict[str, tuple[Verdicts, Verdicts]] = {
    "incorrect": (WRONG, FAILED | PARTIAL),
    "protocol_violation": (WRONG, FAILED),
    "failed": (FAILED | PARTIAL, FAILED | PARTIAL),
    "partially_correct": (PARTIAL, FAILED | PARTIAL),
    "time_limit": (SLOW, SLOW),
    "memory_limit": (CRASHED, CRASHED),
    "runtime_error": (CRASHED, CRASHED),
    "time_limit_and_runtime_error": (SLOW | CRASHED, SLOW | CRASHED),
}


def read_stubs(
    package: Package, folder: str, kit_folder: str, *stems: str
) -> dict[str, GraderFiles]:
    """Read the grader in `folder` for each language, keyed by a suffix such as ".cpp".

    A grader (or stub) is the code that is built with a solution and calls it. `stems` are its
    possible file names without a suffix, such as "grader". Headers that are not in `folder` are
    taken from `kit_folder`, which holds the files given to contestants.
    """
    stubs = {}
    names = package.names_in(folder)
    for language in all_languages():
        suffix, endings = language.suffix, language.stub_endings
        if driver := next((stem + suffix for stem in stems if stem + suffix in names), None):
            wanted = {driver, *(name for name in names if name.endswith(endings))} - {"testlib.h"}
            files = package.read_files(folder, wanted.__contains__)
            included = set(map(os.fsdecode, QUOTED_INCLUDE.findall(files[driver])))
            if endings == HEADER_ENDINGS and not (len(files) > 1 and included <= files.keys()):
                files = _read_kit_headers(package, kit_folder, language) | files
            stubs[suffix] = GraderFiles(driver, files)
    return stubs


def _read_kit_headers(package: Package, folder: str, language: Language) -> dict[str, bytes]:
    """Read the C and C++ headers among the files given to contestants, even inside zip archives.

    If two headers have the same name, prefer the one in a folder named for `language`, such as
    cpp/.
    """
    headers = package.read_files(folder, lambda name: name.endswith(HEADER_ENDINGS))
    for name in package.names_in(folder):
        if is_archive(package.real_path(f"{folder}/{name}")):
            kit = package.subpackage(f"{folder}/{name}")
            members = [member for member in kit.files if member.endswith(HEADER_ENDINGS)][
                :MAX_HEADERS
            ]
            headers |= {member: kit.read_bytes(member, MIB) for member in members}
    paths = sorted(headers, key=lambda path: language.key in path.split("/"))
    return {
        posixpath.basename(path): headers[path] for path in paths if not path.endswith("testlib.h")
    }


def read_score_mode(manifest: Field) -> str:
    """Return CMS's score mode, which decides which of a contestant's submissions count."""
    return manifest["score_mode"].as_choice(
        ("max_subtask", "max", "max_tokened_last"), "max_subtask"
    )


def read_stream_names(
    input_file: Field, output_file: Field, defaults: tuple[str, str] = ("", "")
) -> SolutionIO:
    """Read the names of the files that a solution reads and writes, such as input.txt.

    An empty name means standard input or standard output.
    """
    names = input_file.as_text(defaults[0]), output_file.as_text(defaults[1])
    for field, name in zip((input_file, output_file), names, strict=True):
        if "/" in name or name in (".", "..") or len(name.encode()) > 200:
            field.refuse("should be a plain file name with no folder")
    return SolutionIO(tuple(filter(None, names[:1])), names[1], not names[0], not names[1])


def blank_if_standard_stream(name: Field) -> Field:
    """Replace a file name such as "stdin" or "standard output" with "", which means no file."""
    return name.with_value("") if STANDARD_STREAM_NAME.fullmatch(name.as_text("")) else name


def allow_submitted_output(case: Case, *, only: bool, names: Sequence[str] = ()) -> Case:
    """Return a copy of `case` for which a contestant may submit an output file.

    For the case 01, the file may be named output_01.txt (as in CMS), 01.out, 01.txt or any of
    `names`. With `only`, the case cannot be passed by running a program.
    """
    output_names = (f"output_{case.name}.txt", *names, f"{case.name}.out", f"{case.name}.txt")
    return replace(case, output_names=output_names, output_only=only)


def with_batch_checker_argument(cases: Sequence[Case]) -> list[Case]:
    """Return the cases with "batch" as the checker's extra argument.

    CMS passes that argument in tasks that accept both programs and submitted output files.
    """
    return [replace(case, checker_arguments=("batch",)) for case in cases]


def tps_expectations(
    label: str,
    exceptions: Mapping[str, str] | None,
    subtasks: Sequence[Subtask],
    cases: Sequence[Case],
) -> Iterator[Expectation]:
    """Yield the verdicts that an author's solution should get on each subtask.

    The authors give each solution a TPS label, such as "correct" or "time_limit". `exceptions` maps
    a subtask's name to a different label, and is None if the package does not record such
    exceptions. An unknown label yields nothing.
    """
    output_subtasks = {number for case in cases if case.output_names for number in case.subtasks}
    remaining = []
    for subtask in subtasks:
        if exceptions and subtask.name in exceptions:
            yield from _expectations_for_label(exceptions[subtask.name], (subtask.id,))
        # A program need not get full points on an output-only subtask.
        elif label == MODEL_LABEL and subtask.id in output_subtasks:
            yield from _expectations_for_label("correct", (subtask.id,))
        elif subtask.points or label == MODEL_LABEL:
            remaining.append(subtask.id)
    if remaining and label == "correct" and exceptions is None:
        yield Expectation(
            label,
            ExpectationLevel.SUBTASKS,
            tuple(remaining),
            ANY_VERDICT,
            ACCEPTED | PARTIAL,
            ACCEPTED,
        )
    elif remaining:
        yield from _expectations_for_label(label, tuple(remaining))


def _expectations_for_label(label: str, scope: tuple[int, ...]) -> Iterator[Expectation]:
    if label in (MODEL_LABEL, "correct"):  # authors also label partial scores "correct"
        permitted = ACCEPTED if label == MODEL_LABEL else ACCEPTED | PARTIAL
        yield Expectation(label, ExpectationLevel.SUBTASKS, scope, permitted, ANY_VERDICT, ACCEPTED)
    elif label in FAILURE_LABELS:
        expected, required = FAILURE_LABELS[label]
        yield Expectation(label, ExpectationLevel.SUBTASKS, scope, ANY_VERDICT, required, expected)
