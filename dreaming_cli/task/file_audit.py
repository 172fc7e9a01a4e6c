"""The checks of `dreaming validate`: each Dreaming input must be valid, and its answer right."""

from dataclasses import dataclass

from dreaming_cli.forest import Forest
from dreaming_cli.problem import InputError
from dreaming_cli.solver import solve_to_answer_bytes
from dreaming_cli.task.bounds import check_exact_format, parse_within_contest_limits, subtasks_of
from grader.common.compare import first_difference
from grader.common.errors import GraderError
from grader.resolve.answer_files import normalise_answer
from grader.resolve.plain_tests import FilePair


@dataclass(frozen=True)
class ValidationResult:
    """The result of validating one test."""

    location: str
    subtasks: tuple[int, ...]  # empty if the input is invalid
    has_answer: bool
    faults: list[str]  # error messages, each of which starts with a file's path

    def format_report_lines(self) -> list[str]:
        subtasks = " ".join(map(str, self.subtasks))
        summary = f"{self.location}: subtasks {subtasks}{'' if self.has_answer else ' (no answer)'}"
        faults = [f"FAULT {fault}" for fault in self.faults]
        return [summary, *faults] if self.subtasks else faults


def validate_test(pair: FilePair) -> ValidationResult:
    """Validate a test's input, and compare each of its answer files with the solver's answer."""
    location, data = pair.input.location, pair.input.read_bytes()
    try:
        forest = parse_within_contest_limits(data)
    except InputError as error:
        return ValidationResult(location, (), bool(pair.answers), [f"{location}: {error}"])
    subtasks: tuple[int, ...] = ()
    faults = []
    try:
        check_exact_format(data, forest.problem)
        subtasks = subtasks_of(forest.problem)
    except InputError as error:  # only the format is wrong, so we can still check the answer
        faults.append(f"{location}: {error}")
    for file in pair.answers:
        content = file.read_bytes()
        try:
            check_answer(forest, normalise_answer(content, file.location), file.location)
        except GraderError as error:
            faults.append(str(error))
    return ValidationResult(location, subtasks, bool(pair.answers), faults)


def check_answer(forest: Forest, answer: bytes, location: str) -> None:
    """Raise `GraderError` if `answer` is not the correct answer for `forest`.

    `location` names the test in the error message.
    """
    if difference := first_difference(solve_to_answer_bytes(forest), answer):
        raise GraderError(
            f"{location}: the answer disagrees with the solver: {difference}",
            "correct the test's answer file",
        )
