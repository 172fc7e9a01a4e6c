"""Finding the one input that `run` is asked for, and running a solution on that input."""

import contextlib
import os
from dataclasses import replace
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import listed, without_bom
from grader.files.archives import is_archive
from grader.files.listing import read_named_file
from grader.judge.reference import Reference, ReferenceFailedError
from grader.judge.selection import matches
from grader.judge.session import Session
from grader.judge.statement_format import StatementFormat, learn_format
from grader.languages.executable import Program
from grader.resolve.download import Download
from grader.resolve.plain_tests import tests_as_they_lie
from grader.scoring.warnings import cms_notes_on_runs
from grader.submissions.solutions import Solution
from grader.task.cases import Case
from grader.task.task import Task
from grader.task.toolkit import InvalidInputError
from grader.tasktypes.protocols import needs_answer
from grader.tasktypes.transcript import Transcript
from grader.verdicts.verdict import CaseResult


def find_case(session: Session, wanted: str | None) -> Case:
    """Find the case that `wanted` names, as a file or by its name. By default it is the sample."""
    task, generator = session.task, session.task.toolkit.generator
    if not wanted:
        if not generator:
            return _sample_of(task)
        wanted = generator.sample_name
    elif is_a_file(wanted):
        return case_at(task, wanted) or _case_for_file(session, wanted)
    if case := case_named(task, wanted):
        return case
    assert generator
    return case_for_text(session, wanted, generator.named(wanted) or b"")


def is_a_file(name: str) -> bool:
    """Tell whether a name is a path, perhaps into an archive, and so no case's name."""
    return os.path.exists(name) or any(map(is_archive, Path(name).parents))


def case_at(task: Task, path: str) -> Case | None:
    real = os.path.realpath(path)
    return next((case for case in task.cases if os.path.realpath(case.location) == real), None)


def case_named(task: Task, wanted: str) -> Case | None:
    """Find a case by its name or a glob. None means that the task's generator can make it."""
    found = [case for case in task.cases if case.name == wanted]
    found = found or [case for case in task.cases if matches(case, wanted)]
    if len(found) > 1:
        raise GraderError(f"{wanted} may mean {listed([case.name for case in found])}", "name one")
    if found:
        return found[0]
    generated = list(task.toolkit.generator.named_inputs()) if task.toolkit.generator else []
    if wanted.removesuffix(".in") in generated:
        return None
    from difflib import get_close_matches

    [example] = get_close_matches(wanted, [case.name for case in task.cases] or generated, 1, 0)
    raise GraderError(f"{wanted}: no such file or case", f"cases have names like {example}")


def _sample_of(task: Task) -> Case:
    """Return the first case that earns no points, or else the smallest."""
    if task.is_own:
        return task.cases[0]
    free = {subtask.id for subtask in task.subtasks if not subtask.points}
    runnable = [case for case in task.cases if task.is_output_only or not case.output_only]
    runnable = [case for case in runnable if not case.absence] or runnable
    samples = (case for case in runnable if free.intersection(case.subtasks))
    return next(samples, None) or min(runnable, key=lambda case: case.size)


def _case_for_file(session: Session, name: str) -> Case:
    path, answer = Path(name), None
    download = Download.at(path, session.workspace.scratch)
    if not download.is_one_input:
        raise GraderError(f"{name}: no such file", "name an input, or a case")
    [pair] = tests_as_they_lie(download).pairs
    # A reference solver is trusted more than a file, which may be the solution's own output.
    if pair.answers and not session.task.toolkit.reference:
        answer = pair.first_answer().read()
    return case_for_text(session, name, read_named_file(path, session.workspace.scratch), answer)


def case_for_text(session: Session, name: str, text: bytes, answer: bytes | None = None) -> Case:
    """Make a case of the user's own input. With no `answer`, any model solution gives one.

    The input may be in the statement's format, or start with the header of an official test.
    """
    task, scratch = session.task, session.workspace.scratch
    statement_format, is_legal = learn_format(task), True
    try:
        text = task.toolkit.check(text, name).text
    except InvalidInputError as error:
        is_legal = False
        session.listener.warn(
            f"{error}. That is not legal for {task.title}, so no answer is checked"
        )
    input_file, answer_file = scratch / "own.in", scratch / "own.out"
    # The sample knows the checker's arguments, and the like.
    like = _sample_of(task) if task.cases else Case(name, name, input_file, answer_file, ())
    case = replace(like, name=name, location=name, input=input_file, answer=answer_file)
    own_header, text = statement_format.from_user(text, name)
    if statement_format.doubt and not own_header:
        session.listener.warn(statement_format.doubt)
    case.input.write_bytes((own_header or statement_format.header_of(like)) + text)
    case.answer.write_bytes(statement_format.with_answer_header(without_bom(answer or b"")))
    case = replace(case, is_checked=is_legal)
    # The kit's grader may print its answer in another format than the official one reads.
    is_answer_usable = answer is not None and bool(own_header or not statement_format.answer_header)
    if not is_legal or is_answer_usable or task.type.is_interactive:  # a manager needs no answer
        return case
    with contextlib.ExitStack() as stack:
        reference = Reference(session, None, stack)
        if not (reference.exists if answer is None else _can_build(reference)):
            return replace(case, is_checked=answer is not None or not needs_answer(task.checker))
        _write_answer(session.task, reference, case, text, statement_format.remedy)
    return case


def _can_build(reference: Reference) -> bool:
    with contextlib.suppress(GraderError):
        reference.build()
        return True
    return False


def _write_answer(task: Task, reference: Reference, case: Case, text: bytes, remedy: str) -> None:
    if not _can_build(reference):
        raise GraderError(
            f"{case.name}: no model solution can give its answer",
            "put the expected output beside the input, as NAME.out",
        )
    try:
        reference.write_answer(case, text, 0 if task.time_rule else 3 * task.limits.cpu_seconds)
    except ReferenceFailedError as error:
        raise GraderError(
            f"{case.name}: the model solution fails on it ({error.result.cause}), so it may not"
            " be valid",
            remedy or f"compare it with {_sample_of(task).location}",
        ) from None


@frozen
class RunResult:
    """One run in full."""

    program: Program
    result: CaseResult
    transcript: Transcript
    logged_run: tuple[CaseResult, Transcript] | None  # a second run, as logging costs time
    notes: list[str]  # to be shown whatever the verdict
    judged: CaseResult  # `result` with the official answer, for running its case again


def run_case(session: Session, solution: Solution, case: Case) -> RunResult:
    """Judge a solution on one case. Raise `CompileError` if it does not build."""
    submission = session.build(solution)
    program, logged_run = submission.program, None
    assert program  # only a folder of outputs has none
    statement_format = learn_format(session.task)
    is_users = case not in session.task.cases
    with (
        session.listener.progress() as progress,
        statement_format.explaining_failures(case.name) if is_users else contextlib.nullcontext(),
    ):
        progress("Running", 0, 1)
        result, transcript = session.run_captured(submission, case)
        if session.task.type.is_interactive:
            with contextlib.suppress(GraderError):
                logged_run = session.run_captured(
                    submission, case, Transcript(logs_interaction=True)
                )
    notes = [*program.notes, *cms_notes_on_runs([result], program, session.task)]
    run = RunResult(program, result, transcript, logged_run, notes, result)
    if not statement_format.answer_header:
        return run
    return _without_headers(run, statement_format, session.workspace.scratch / "shown.out")


def _without_headers(run: RunResult, statement_format: StatementFormat, answer: Path) -> RunResult:
    """Return the run as the kit's grader would print it. The answer is copied to `answer`."""

    def shown(start: bytes, size: int) -> tuple[bytes, int]:
        rest = statement_format.without_answer_header(start)
        return rest, size - (len(start) - len(rest))

    case = run.result.case
    answer.write_bytes(statement_format.without_answer_header(case.answer.read_bytes()))
    runs = [
        replace(captured, outputs={place: shown(*kept) for place, kept in captured.outputs.items()})
        for captured in run.transcript.runs
    ]
    result = statement_format.shown_result(replace(run.result, case=replace(case, answer=answer)))
    return replace(run, result=result, transcript=replace(run.transcript, runs=runs))
