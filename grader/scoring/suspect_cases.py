"""Finds the cases whose answer is probably wrong, from the results of a class."""

from collections import defaultdict
from collections.abc import Iterator, Sequence, Set

from grader.common.frozen import frozen
from grader.scoring.results import SolutionResult
from grader.scoring.scoreboard import Scoreboard
from grader.task.cases import Case
from grader.task.task import Task
from grader.verdicts.verdict import CaseResult, Verdict

# How many different programs must print the same output. Copies of one source count once.
MIN_AGREEING_PROGRAMS = 3
# The share of the wrong outputs that must agree. A student may also have a real bug on the case.
MIN_AGREEING_SHARE = 0.75


@frozen
class SuspectCase:
    """A case that nobody passes, and on which the otherwise correct solutions agree."""

    case: Case
    students: tuple[str, ...]  # the labels of the students who print the same output
    cause: str  # how that output differs from the answer; it may have text for the staff only


def find_suspect_cases(scoreboard: Scoreboard) -> list[SuspectCase]:
    """Return the cases whose answer is probably wrong, in the task's order.

    The evidence is the best attempt of each student who fails only cases that nobody passes.
    """
    attempts = (attempt for row in scoreboard.rows for attempt in row.attempts)
    solved_names = {
        result.case.name
        for attempt in attempts
        if isinstance(attempt, SolutionResult) and not _prints_a_constant(attempt)
        for result in attempt.cases
        if result.passed
    }
    wrong_outputs: dict[str, list[tuple[SolutionResult, CaseResult]]] = defaultdict(list)
    for solution in scoreboard.results:
        if _passes_the_rest(solution, solved_names) and not _prints_a_constant(solution):
            for failure in filter(_has_comparable_output, solution.failures):
                wrong_outputs[failure.case.name].append((solution, failure))
    return [
        suspect
        for case in scoreboard.task.cases
        for suspect in _find_agreement(wrong_outputs.get(case.name, ()))
        if not _is_answer_confirmed(scoreboard.task, case)
    ]


def _prints_a_constant(solution: SolutionResult) -> bool:
    """Return whether a solution passes only by luck, as one that always prints 0 does."""
    right_outputs = {result.output_digest for result in solution.cases if result.passed}
    wrong_outputs = [
        result.output_digest for result in solution.failures if result.verdict is Verdict.WA
    ]
    return len(right_outputs) == len(set(wrong_outputs)) == 1 and len(wrong_outputs) > 1


def _passes_the_rest(solution: SolutionResult, solved_names: Set[str]) -> bool:
    """Return whether a solution passes most cases, and fails none that another solution passes.

    A skipped case does not count as passed.
    """
    failed_names = {result.case.name for result in solution.cases if not result.passed}
    passed_count = len(solution.cases) - len(failed_names)
    return passed_count > len(failed_names) + solution.skipped and not failed_names & solved_names


def _has_comparable_output(failure: CaseResult) -> bool:
    """Return whether a failure is a repeatable wrong answer, with an output that is not empty."""
    return failure.verdict is Verdict.WA and bool(failure.output_digest) and not failure.change


def _find_agreement(
    wrong_outputs: Sequence[tuple[SolutionResult, CaseResult]],
) -> Iterator[SuspectCase]:
    """Yield the case of `wrong_outputs`, if enough of those outputs are the same."""
    by_digest = defaultdict(list)
    for solution, failure in wrong_outputs:
        by_digest[failure.output_digest].append((solution, failure))
    agreeing = max(by_digest.values(), key=len, default=[])
    programs = {_identify_program(solution) for solution, _ in agreeing}
    is_majority = len(agreeing) >= MIN_AGREEING_SHARE * len(wrong_outputs)
    if is_majority and len(programs) >= MIN_AGREEING_PROGRAMS:
        _, failure = agreeing[0]
        students = tuple(solution.name for solution, _ in agreeing)
        yield SuspectCase(failure.case, students, failure.full_cause)


def _identify_program(solution: SolutionResult) -> bytes | str:
    origin = solution.program and solution.program.origin
    return origin.text if origin else solution.name


def _is_answer_confirmed(task: Task, case: Case) -> bool:
    """Return whether the task has a built-in solver that gives the case's answer."""
    solver = task.toolkit.reference
    return bool(
        solver and solver.answer(case.read_input()).split() == case.answer.read_bytes().split()
    )
