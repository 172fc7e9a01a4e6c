"""What every `Task` must satisfy. It is checked once after loading, for all later stages."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from grader.common.compare import WordRules
from grader.common.errors import GraderError
from grader.formats.roles import protocol_of
from grader.task.programs import CheckerProgram, CheckerProtocol, Comparison
from grader.task.score_rules import Rule, Subtask
from grader.task.task import Assumption, Task
from grader.tasktypes.multi_pass import MultiPass

log = logging.getLogger(__name__)


def checked(task: Task) -> Task:
    """Return the task in the form that later stages rely on, or refuse it if it is unsound."""
    task = _with_every_case_in_a_subtask(task)
    if fault := next(_faults(task), None):
        raise GraderError(f"{task.title}: {fault}", "compare it with what dreaming inspect shows")
    task = _with_a_protocol_if_no_trial_can_tell(task)
    _refuse_another_judge_of_passes(task)
    checker = task.checker
    if isinstance(checker, Comparison):
        is_assumed = "checker" in task.assumed_keys
        if task.type.is_interactive and "float_tolerance" in checker.flags:
            task = task.with_warnings("the tolerance has no effect, as the task is interactive")
        checker = replace(checker, is_assumed=is_assumed)
    for each in task.provenance.assumptions:
        log.debug("assumed for %s: %s", each.key or "the task", each.text)
    for unused in task.provenance.unused:
        log.debug("passed over %s: %s", unused.path, unused.reason)
    files = (str(file) for case in task.cases for file in (case.location, case.input, case.answer))
    return replace(
        task,
        checker=checker,
        subtasks=tuple(_with_transitive_requirements(task.subtasks)),
        provenance=replace(task.provenance, user_files=(*task.provenance.user_files, *files)),
    )


def _with_a_protocol_if_no_trial_can_tell(task: Task) -> Task:
    """Guess a checker's protocol from its text, if an answer is not what the checker reads.

    In an interactive task it reads a log, and in a multi-pass task the output of each pass.
    """
    checker = task.checker
    if not (isinstance(checker, CheckerProgram) and checker.protocol is CheckerProtocol.AUTO):
        return task
    if not (task.type.is_interactive or isinstance(task.type, MultiPass)):
        return task
    protocol, _ = protocol_of(checker.code)
    text = f"The checker speaks the protocol of {protocol.value}."
    task = replace(task, checker=replace(checker, protocol=protocol))
    guess = Assumption("checker_protocol", text, protocol.value.lower())
    return task.without_assumptions(guess.key).with_assumptions(guess)


def _refuse_another_judge_of_passes(task: Task) -> None:
    """Refuse a multi-pass task whose one Kattis validator was replaced, or given a second judge."""
    if not isinstance(task.type, MultiPass):
        return
    protocol = task.checker.protocol if isinstance(task.checker, CheckerProgram) else None
    if protocol is not (None if task.type.is_interactive else CheckerProtocol.KATTIS):
        raise GraderError(
            f"{task.title}: a multi-pass task is judged by its Kattis validator alone, which"
            " makes the input of each pass",
            "leave out tolerance, checker and checker_protocol, as options and in dreaming.yaml",
        )


def _with_every_case_in_a_subtask(task: Task) -> Task:
    """Put the cases that earn nothing in a subtask of no points, where that changes no score."""
    scoring = task.scoring
    adds_up = scoring.rule is Rule.SUM and not (scoring.tree or scoring.full_pass)
    if not adds_up or all(case.subtasks for case in task.cases):
        return task
    others = Subtask(max((each.id for each in task.subtasks), default=0) + 1, 0, "other cases")
    cases = (replace(case, subtasks=case.subtasks or (others.id,)) for case in task.cases)
    return replace(task, subtasks=(*task.subtasks, others), cases=tuple(cases))


def _faults(task: Task) -> Iterator[str]:
    ids = {each.id for each in task.subtasks}
    if len(ids) < len(task.subtasks):
        yield "two of its subtasks have the same number"
    for subtask in task.subtasks:
        if not ids.issuperset(subtask.requires):
            yield f"subtask {subtask.id} requires one that does not exist"
        if not math.isfinite(subtask.points):
            yield f"the points of subtask {subtask.id} have no bound"
    for case in task.cases:
        if not (case.subtasks and ids.issuperset(case.subtasks)):
            yield f"case {case.name} is in no subtask"
    if isinstance(task.checker, Comparison) and not (
        task.checker.by_lines or task.type.is_interactive
    ):
        for flags in {case.checker_arguments for case in task.cases}:
            try:
                WordRules.from_flags(flags)
            except ValueError as error:
                yield str(error)


def _with_transitive_requirements(subtasks: Sequence[Subtask]) -> Iterator[Subtask]:
    """Let each subtask require all that its requirements do, as one that is not run has failed."""
    direct = {subtask.id: subtask.requires for subtask in subtasks}
    for subtask in subtasks:
        found: set[int] = set()
        pending = list(subtask.requires)
        while pending:
            if (number := pending.pop()) not in found:
                found.add(number)
                pending += direct[number]
        yield replace(subtask, requires=tuple(sorted(found)))
