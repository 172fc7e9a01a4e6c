"""Validate and normalise a `Task` once after loading, so that later stages can rely on it."""

import logging
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from grader.common.compare import WordRules
from grader.common.errors import GraderError
from grader.sandbox.untrusted_files import read_plain_file
from grader.task.programs import CheckerProgram, CheckerProtocol, Comparison
from grader.task.score_rules import ScoreRule, Subtask
from grader.task.task import MIB, Assumption, Task
from grader.tasktypes.task_type import Batch

log = logging.getLogger(__name__)


def validate_task(task: Task) -> Task:
    """Return the task in normalised form, or raise `GraderError` if it contradicts itself."""
    task = _with_every_case_in_a_subtask(task)
    if fault := next(_find_contradictions(task), None):
        raise GraderError(
            f"{task.title}: {fault}", "check the task's settings with dreaming inspect"
        )
    task = _with_guessed_checker_protocol(task)
    _check_multi_pass_validator(task)
    checker = task.checker
    if isinstance(checker, CheckerProgram):
        from grader.tasktypes.lemon_protocols import with_lemon_full_scores

        task = with_lemon_full_scores(task)
    else:
        is_assumed = "checker" in task.assumed_keys
        if task.type.is_interactive:
            task = task.with_warnings(*_list_interactive_task_warnings(task, checker))
        checker = replace(checker, is_assumed=is_assumed)
    for assumption in task.provenance.assumptions:
        log.debug("assumed for %s: %s", assumption.key or "the task", assumption.text)
    for unused in task.provenance.unused:
        log.debug("passed over %s: %s", unused.path, unused.reason)
    files = (str(file) for case in task.cases for file in (case.location, case.input, case.answer))
    return replace(
        task,
        checker=checker,
        subtasks=tuple(_with_transitive_requirements(task.subtasks)),
        provenance=replace(task.provenance, user_files=(*task.provenance.user_files, *files)),
    )


def _list_interactive_task_warnings(task: Task, comparison: Comparison) -> Iterator[str]:
    """Yield the warnings for an interactive task that has no checker."""
    if "float_tolerance" in comparison.flags:
        yield "the tolerance is ignored, because the task is interactive"
    if comparison.by_lines and "case_sensitive" not in comparison.flags:
        yield "letter case is left to the interactor, because the task is interactive"
    interactor = task.programs.get("interactor")
    if interactor and re.search(rb"\btout\s*<<", read_plain_file(interactor.main.resolve(), MIB)):
        yield (
            f"{interactor.main.name} writes to tout, but no checker reads that, so a wrong solution"
            " may be accepted; if the task has a checker, add --checker FILE"
        )


def _is_multi_pass(task: Task) -> bool:
    if isinstance(task.type, Batch):  # the common case, which needs no further import
        return False
    from grader.tasktypes.multi_pass import MultiPass

    return isinstance(task.type, MultiPass)


def _with_guessed_checker_protocol(task: Task) -> Task:
    """Guess the checker's calling convention (testlib, Kattis, ...) from its source code.

    This is needed only for interactive and multi-pass tasks. For other tasks we find out by running
    the checker on an answer file. That fails here, because these checkers read the interactor's log
    or the output of each pass.
    """
    checker = task.checker
    if not (isinstance(checker, CheckerProgram) and checker.protocol is CheckerProtocol.AUTO):
        return task
    if not (task.type.is_interactive or _is_multi_pass(task)):
        return task
    from grader.formats.roles import detect_checker_protocol

    protocol, _ = detect_checker_protocol(checker.code)
    text = f"The checker uses the {protocol.value} protocol."
    task = replace(task, checker=replace(checker, protocol=protocol))
    guess = Assumption("checker_protocol", text, protocol.value.lower())
    return task.without_assumptions(guess.key).with_assumptions(guess)


def _check_multi_pass_validator(task: Task) -> None:
    """Raise `GraderError` if a multi-pass task has a checker other than its Kattis validator.

    In such a task the solution runs several times, and that validator writes each next input.
    """
    if not _is_multi_pass(task):
        return
    protocol = task.checker.protocol if isinstance(task.checker, CheckerProgram) else None
    if protocol is not (None if task.type.is_interactive else CheckerProtocol.KATTIS):
        raise GraderError(
            f"{task.title}: only its Kattis validator can judge a multi-pass task, because the"
            " validator creates the input of each pass",
            "remove tolerance, checker and checker_protocol from the options and dreaming.yaml",
        )


def _with_every_case_in_a_subtask(task: Task) -> Task:
    """Put the cases that have no subtask into a new subtask worth 0 points.

    This is done only if the score is a plain sum, which the new subtask cannot change.
    """
    scoring = task.scoring
    adds_up = scoring.rule is ScoreRule.SUM and not (scoring.tree or scoring.full_pass)
    if not adds_up or all(case.subtasks for case in task.cases):
        return task
    extra_subtask = Subtask(
        max((subtask.id for subtask in task.subtasks), default=0) + 1, 0, "other cases"
    )
    cases = (replace(case, subtasks=case.subtasks or (extra_subtask.id,)) for case in task.cases)
    return replace(task, subtasks=(*task.subtasks, extra_subtask), cases=tuple(cases))


def _find_contradictions(task: Task) -> Iterator[str]:
    """Yield a message for each contradiction in the task."""
    ids = {subtask.id for subtask in task.subtasks}
    if len(ids) < len(task.subtasks):
        yield "two of its subtasks have the same number"
    for subtask in task.subtasks:
        if not ids.issuperset(subtask.requires):
            yield f"subtask {subtask.id} requires a subtask that does not exist"
        if not math.isfinite(subtask.points):
            yield f"the points of subtask {subtask.id} are not a finite number"
    for case in task.cases:
        if not (case.subtasks and ids.issuperset(case.subtasks)):
            yield f"case {case.name} is in no subtask"
    yield from _find_invalid_comparison_flags(task)


def _find_invalid_comparison_flags(task: Task) -> Iterator[str]:
    if isinstance(task.checker, Comparison) and not (
        task.checker.by_lines or task.type.is_interactive
    ):
        for flags in {case.checker_arguments for case in task.cases}:
            try:
                WordRules.from_flags(flags)
            except ValueError as error:
                yield str(error)


def _with_transitive_requirements(subtasks: Sequence[Subtask]) -> Iterator[Subtask]:
    """Yield each subtask with `requires` expanded to its transitive closure.

    If 3 requires 2 and 2 requires 1, then failing 1 skips 2, and so 3 must fail too.
    """
    direct = {subtask.id: subtask.requires for subtask in subtasks}
    for subtask in subtasks:
        required: set[int] = set()
        pending = list(subtask.requires)
        while pending:
            if (number := pending.pop()) not in required:
                required.add(number)
                pending += direct[number]
        yield replace(subtask, requires=tuple(sorted(required)))
