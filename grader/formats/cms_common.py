"""What the formats that lead to CMS share: stubs, files to hand in, and the words of labels."""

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
    ANY,
    CRASHED,
    FAILED,
    PARTIAL,
    SLOW,
    WRONG,
    Expectation,
    Level,
    Verdicts,
)
from grader.task.programs import Streams
from grader.task.score_rules import Subtask
from grader.task.task import MIB, Stub

MODEL = "model_solution"
STREAM = re.compile(r"(?i)(/dev/)?std(in|out)|standard[ _](in|out)put|console|none|null|[-~]")
# A label's word: the verdicts that it means, and those that do not contradict it.
FAILING_WORDS: dict[str, tuple[Verdicts, Verdicts]] = {
    "incorrect": (WRONG, FAILED | PARTIAL),
    "protocol_violation": (WRONG, FAILED),
    "failed": (FAILED | PARTIAL, FAILED | PARTIAL),
    "partially_correct": (PARTIAL, FAILED | PARTIAL),
    "time_limit": (SLOW, SLOW),
    "memory_limit": (CRASHED, CRASHED),
    "runtime_error": (CRASHED, CRASHED),
    "time_limit_and_runtime_error": (SLOW | CRASHED, SLOW | CRASHED),
}


def stubs_in(package: Package, folder: str, kit_folder: str, *stems: str) -> dict[str, Stub]:
    """Make a stub for each language that has a driver named by one of `stems`.

    A header that is missing there is taken from the contestants' kit in `kit_folder`.
    """
    stubs = {}
    names = package.names_in(folder)
    for language in all_languages():
        suffix, endings = language.suffix, language.stub_endings
        if driver := next((stem + suffix for stem in stems if stem + suffix in names), None):
            wanted = {driver, *(name for name in names if name.endswith(endings))} - {"testlib.h"}
            files = package.kit(folder, wanted.__contains__)
            included = set(map(os.fsdecode, QUOTED_INCLUDE.findall(files[driver])))
            if endings == HEADER_ENDINGS and not (len(files) > 1 and included <= files.keys()):
                files = _headers_in_kit(package, kit_folder, language) | files
            stubs[suffix] = Stub(driver, files)
    return stubs


def _headers_in_kit(package: Package, folder: str, language: Language) -> dict[str, bytes]:
    """Read the kit's headers, in its zip archives too. Those in the language's own folder win."""
    found = package.kit(folder, lambda name: name.endswith(HEADER_ENDINGS))
    for name in package.names_in(folder):
        if is_archive(package.path(f"{folder}/{name}")):
            kit = package.at(f"{folder}/{name}")
            headers = [each for each in kit.files if each.endswith(HEADER_ENDINGS)][:MAX_HEADERS]
            found |= {each: kit.read(each, MIB) for each in headers}
    paths = sorted(found, key=lambda path: language.key in path.split("/"))
    return {
        posixpath.basename(path): found[path] for path in paths if not path.endswith("testlib.h")
    }


def score_mode(manifest: Field) -> str:
    return manifest["score_mode"].choice(("max_subtask", "max", "max_tokened_last"), "max_subtask")


def named_streams(
    input_file: Field, output_file: Field, defaults: tuple[str, str] = ("", "")
) -> Streams:
    """Read the names of the input and output files. An empty name means the standard stream."""
    names = input_file.text(defaults[0]), output_file.text(defaults[1])
    for field, name in zip((input_file, output_file), names, strict=True):
        if "/" in name or name in (".", "..") or len(name.encode()) > 200:
            field.refuse("should be a plain file name")
    return Streams(tuple(filter(None, names[:1])), names[1], not names[0], not names[1])


def as_stream(name: Field) -> Field:
    """Make a file's name empty, if it is a word for a standard stream."""
    return name.with_value("") if STREAM.fullmatch(name.text("")) else name


def accepting_submitted_output(case: Case, *, only: bool, names: Sequence[str] = ()) -> Case:
    """Let a case take a finished output, under CMS's name for it or one that people write."""
    usual = (f"output_{case.name}.txt", *names, f"{case.name}.out", f"{case.name}.txt")
    return replace(case, output_names=usual, output_only=only)


def with_checker_told_of_mixing(cases: Sequence[Case]) -> list[Case]:
    return [replace(case, checker_arguments=("batch",)) for case in cases]


def tps_expectations(
    word: str,
    exceptions: Mapping[str, str] | None,
    subtasks: Sequence[Subtask],
    cases: Sequence[Case],
) -> Iterator[Expectation]:
    """Read a TPS label, whose `word` holds for each subtask but the `exceptions`.

    Those are None if an export has lost them. A word that we do not know claims nothing.
    """
    with_files = {number for case in cases if case.output_names for number in case.subtasks}
    rest = []
    for subtask in subtasks:
        if exceptions and subtask.name in exceptions:
            yield from _expectations(exceptions[subtask.name], (subtask.id,))
        elif word == MODEL and subtask.id in with_files:  # no program is expected to top these
            yield from _expectations("correct", (subtask.id,))
        elif subtask.points or word == MODEL:
            rest.append(subtask.id)
    if rest and word == "correct" and exceptions is None:
        yield Expectation(word, Level.SUBTASKS, tuple(rest), ANY, ACCEPTED | PARTIAL, ACCEPTED)
    elif rest:
        yield from _expectations(word, tuple(rest))


def _expectations(word: str, scope: tuple[int, ...]) -> Iterator[Expectation]:
    if word in (MODEL, "correct"):  # authors call a right answer that earns a part correct too
        permitted = ACCEPTED if word == MODEL else ACCEPTED | PARTIAL
        yield Expectation(word, Level.SUBTASKS, scope, permitted, ANY, ACCEPTED)
    elif word in FAILING_WORDS:
        expected, required = FAILING_WORDS[word]
        yield Expectation(word, Level.SUBTASKS, scope, ANY, required, expected)
