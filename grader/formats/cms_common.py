"""What the formats that lead to CMS share: stubs, files to hand in, and the words of labels."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from grader.formats.manifests import Field
from grader.formats.package import Package
from grader.languages import LANGUAGES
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
from grader.task.task import Case, Stub, Subtask

MODEL = "model_solution"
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


def stubs_in(package: Package, folder: str, *stems: str) -> dict[str, Stub]:
    """Make a stub for each language that has a driver named by one of `stems`."""
    stubs = {}
    names = package.names_in(folder)
    for language in LANGUAGES:
        suffix, endings = language.suffix, language.stub_endings
        if driver := next((stem + suffix for stem in stems if stem + suffix in names), None):
            wanted = {driver, *(name for name in names if name.endswith(endings))} - {"testlib.h"}
            stubs[suffix] = Stub(driver, package.kit(folder, wanted.__contains__))
    return stubs


def named_streams(
    input_file: Field, output_file: Field, defaults: tuple[str, str] = ("", "")
) -> Streams:
    """Read the names of the input and output files. An empty name means the standard stream."""
    names = input_file.text(defaults[0]), output_file.text(defaults[1])
    for field, name in zip((input_file, output_file), names, strict=True):
        if "/" in name or name in (".", "..") or len(name.encode()) > 200:
            field.refuse("should be a plain file name")
    return Streams(tuple(filter(None, names[:1])), names[1], not names[0], not names[1])


def taking_a_file(case: Case, *, only: bool, names: Sequence[str] = ()) -> Case:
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

    Those are None if an export has lost them.
    """
    with_files = {number for case in cases if case.output_names for number in case.subtasks}
    rest = []
    for subtask in subtasks:
        if exceptions and subtask.name in exceptions:
            yield _expectation(exceptions[subtask.name], (subtask.id,))
        elif word == MODEL and subtask.id in with_files:  # no program is expected to top these
            yield _expectation("correct", (subtask.id,))
        elif subtask.points or word == MODEL:
            rest.append(subtask.id)
    if rest and word == "correct" and exceptions is None:
        yield Expectation(word, Level.SUBTASKS, tuple(rest), ANY, ACCEPTED | PARTIAL, ACCEPTED)
    elif rest:
        yield _expectation(word, tuple(rest))


def _expectation(word: str, scope: tuple[int, ...]) -> Expectation:
    if word in (MODEL, "correct"):  # authors call a right answer that earns a part correct too
        permitted = ACCEPTED if word == MODEL else ACCEPTED | PARTIAL
        return Expectation(word, Level.SUBTASKS, scope, permitted, ANY, ACCEPTED)
    expected, required = FAILING_WORDS.get(word, (ANY, ANY))
    return Expectation(word, Level.SUBTASKS, scope, ANY, required, expected)
