"""Checking test files against the contest's rules and the solver."""

from dataclasses import dataclass

from dreaming_cli.forest import Forest
from dreaming_cli.problem import InputError
from dreaming_cli.solver import answer_text
from dreaming_cli.task.bounds import check_layout, read_within_bounds, subtasks_of
from grader.common.compare import first_difference
from grader.common.errors import GraderError
from grader.resolve.answer_files import plain_answer
from grader.resolve.plain_tests import Pair


@dataclass(frozen=True)
class Finding:
    """What checking one case found."""

    location: str
    subtasks: tuple[int, ...]  # none if the input is invalid
    has_answer: bool
    faults: list[str]  # each names its file

    def lines(self) -> list[str]:
        subtasks = " ".join(map(str, self.subtasks))
        valid = f"{self.location}: subtasks {subtasks}{'' if self.has_answer else ' (no answer)'}"
        faults = [f"FAULT {fault}" for fault in self.faults]
        return [valid, *faults] if self.subtasks else faults


def examine(pair: Pair) -> Finding:
    location, data = pair.input.location, pair.input.read()
    try:
        forest = read_within_bounds(data)
    except InputError as fault:
        return Finding(location, (), bool(pair.answers), [f"{location}: {fault}"])
    subtasks: tuple[int, ...] = ()
    faults = []
    try:
        check_layout(data, forest.problem)
        subtasks = subtasks_of(forest.problem)
    except InputError as fault:  # with only its layout off, the answer can still be checked
        faults.append(f"{location}: {fault}")
    for file in pair.answers:
        content = file.read()
        try:
            check_answer(forest, plain_answer(content, file.location), file.location)
        except GraderError as fault:
            faults.append(str(fault))
    return Finding(location, subtasks, bool(pair.answers), faults)


def check_answer(forest: Forest, answer: bytes, location: str) -> None:
    if difference := first_difference(answer_text(forest), answer):
        raise GraderError(f"{location}: the answer disagrees with the solver: {difference}")
