"""Finds the single input for `dreaming run`, and runs a solution on that input."""

import contextlib
import os
from dataclasses import replace
from pathlib import Path

from grader.common.errors import GraderError
from grader.common.frozen import frozen
from grader.common.text import join_few, without_bom
from grader.files.archives import is_archive
from grader.files.listing import read_named_file
from grader.judge.reference import ReferenceFailedError, ReferenceSolution
from grader.judge.selection import case_matches_glob
from grader.judge.session import Session
from grader.judge.statement_format import StatementFormat, infer_statement_format
from grader.languages.executable import Program
from grader.resolve.download import Download
from grader.resolve.plain_tests import read_all_pairs
from grader.scoring.warnings import cms_notes_on_runs
from grader.submissions.solutions import Solution, Submission
from grader.task.cases import Case
from grader.task.task import Task
from grader.task.toolkit import InvalidInputError
from grader.tasktypes.protocols import needs_answer
from grader.tasktypes.transcript import Transcript
from grader.verdicts.verdict import CaseResult


def find_case(session: Session, wanted: str | None) -> Case:
    """Return the case that `wanted` names, as a file path or a case name. None selects a sample."""
    task, generator = session.task, session.task.toolkit.generator
    if not wanted:
        if not generator:
            return _choose_sample_case(task)
        wanted = generator.sample_name
    elif is_file_path(wanted):
        return find_case_by_path(task, wanted) or _make_case_from_file(session, wanted)
    if case := find_case_by_name(task, wanted):
        return case
    assert generator
    return make_case_from_input(session, wanted, generator.generate_named_input(wanted) or b"")


def is_file_path(name: str) -> bool:
    """Return whether a name is a path, perhaps into an archive, and not the name of a case."""
    return os.path.exists(name) or any(map(is_archive, Path(name).parents))


def find_case_by_path(task: Task, path: str) -> Case | None:
    real = os.path.realpath(path)
    return next((case for case in task.cases if os.path.realpath(case.location) == real), None)


def find_case_by_name(task: Task, wanted: str) -> Case | None:
    """Find a case by name or glob. Return None for the name of an input that must be generated."""
    cases = [case for case in task.cases if case.name == wanted]
    cases = cases or [case for case in task.cases if case_matches_glob(case, wanted)]
    if len(cases) > 1:
        names = join_few([case.name for case in cases])
        raise GraderError(f"{wanted} matches several cases: {names}", "name one of them")
    if cases:
        return cases[0]
    generated = list(task.toolkit.generator.named_inputs()) if task.toolkit.generator else []
    if wanted.removesuffix(".in") in generated:
        return None
    from difflib import get_close_matches

    [example] = get_close_matches(wanted, [case.name for case in task.cases] or generated, 1, 0)
    raise GraderError(f"{wanted}: no such file or case", f"cases have names like {example}")


def _choose_sample_case(task: Task) -> Case:
    """Return the case to run if the user names none: a sample, or else the smallest case.

    A sample is a case in a subtask that is worth no points.
    """
    if task.uses_contestant_tests:
        return task.cases[0]
    sample_subtasks = {subtask.id for subtask in task.subtasks if not subtask.points}
    runnable = [case for case in task.cases if task.is_output_only or not case.output_only]
    runnable = [case for case in runnable if not case.missing_file_error] or runnable
    samples = (case for case in runnable if sample_subtasks.intersection(case.subtasks))
    return next(samples, None) or min(runnable, key=lambda case: case.size)


def _make_case_from_file(session: Session, name: str) -> Case:
    path, answer = Path(name), None
    download = Download.from_path(path, session.workspace.scratch)
    if not download.is_one_input:
        raise GraderError(f"{name}: no such file", "give an input file or the name of a case")
    [pair] = read_all_pairs(download).pairs
    # Prefer a built-in solver to an answer file, which may hold the solution's own output.
    if pair.answers and not session.task.toolkit.reference:
        answer = pair.first_answer().read_bytes()
    return make_case_from_input(
        session, name, read_named_file(path, session.workspace.scratch), answer
    )


def make_case_from_input(
    session: Session, name: str, text: bytes, answer: bytes | None = None
) -> Case:
    """Make a case from the user's own input. Without `answer`, a model solution computes one.

    Some official tests start with extra lines that the statement omits, such as a secret token.
    `text` may have those lines or not.
    """
    task, scratch = session.task, session.workspace.scratch
    statement_format = infer_statement_format(task)
    text, is_legal = _validate_user_input(session, name, text)
    input_file, answer_file = scratch / "own.in", scratch / "own.out"
    # Copy the sample's other settings, such as the checker's arguments.
    sample = (
        _choose_sample_case(task) if task.cases else Case(name, name, input_file, answer_file, ())
    )
    case = replace(
        sample, name=name, location=name, input=input_file, answer=answer_file, is_checked=is_legal
    )
    user_header, text = statement_format.split_user_input(text, name)
    if statement_format.format_warning and not user_header:
        session.listener.warn(statement_format.format_warning)
    case.input.write_bytes((user_header or statement_format.get_input_header(sample)) + text)
    case.answer.write_bytes(statement_format.with_answer_header(without_bom(answer or b"")))
    # The kit's grader may print an answer in a different format from the official grader's.
    is_answer_usable = answer is not None and bool(
        user_header or not statement_format.answer_header
    )
    if not is_legal or is_answer_usable or task.type.is_interactive:  # a manager needs no answer
        return case
    return _add_model_answer(session, case, text, statement_format, has_answer=answer is not None)


def _validate_user_input(session: Session, name: str, text: bytes) -> tuple[bytes, bool]:
    """Return the normalised input and whether it is legal. Warn the user if it is not."""
    try:
        return session.task.toolkit.validate_input(text, name).text, True
    except InvalidInputError as error:
        session.listener.warn(
            f"{error}. That is not legal for {session.task.title}, so no answer is checked"
        )
        return text, False


def _add_model_answer(
    session: Session,
    case: Case,
    text: bytes,
    statement_format: StatementFormat,
    *,
    has_answer: bool,
) -> Case:
    """Compute a case's answer with the task's model solution, and return the case.

    With no model solution, the case is marked as unchecked, unless the user gave an answer or the
    checker needs none.
    """
    with contextlib.ExitStack() as stack:
        reference = ReferenceSolution(session, None, stack)
        if not (_can_build(reference) if has_answer else reference.exists):
            return replace(case, is_checked=has_answer or not needs_answer(session.task.checker))
        _write_answer(session.task, reference, case, text, statement_format.remedy)
    return case


def _can_build(reference: ReferenceSolution) -> bool:
    with contextlib.suppress(GraderError):
        reference.build()
        return True
    return False


def _write_answer(
    task: Task, reference: ReferenceSolution, case: Case, text: bytes, remedy: str
) -> None:
    if not _can_build(reference):
        raise GraderError(
            f"{case.name}: no model solution can be built to compute its answer",
            "put the expected output beside the input, such as 1.out for 1.in",
        )
    try:
        reference.write_answer(case, text, 0 if task.time_rule else 3 * task.limits.cpu_seconds)
    except ReferenceFailedError as error:
        raise GraderError(
            f"{case.name}: the model solution fails on it ({error.result.cause}), so the input may"
            " not be valid",
            remedy or f"compare it with {_choose_sample_case(task).location}",
        ) from None


@frozen
class RunResult:
    """The result and the captured output of running a solution on a single case."""

    program: Program
    result: CaseResult
    transcript: Transcript
    logged_run: tuple[CaseResult, Transcript] | None  # from a second run, as logging is slow
    notes: list[str]  # shown whatever the verdict is
    # `result` before the official grader's extra lines were removed, for running the case again.
    result_with_headers: CaseResult


def run_case(session: Session, solution: Solution, case: Case) -> RunResult:
    """Judge a solution on one case. Raise `CompileError` if it does not build."""
    submission = session.build_solution(solution)
    program, logged_run = submission.program, None
    assert program  # only a folder of outputs has none
    statement_format = infer_statement_format(session.task)
    is_user_input = case not in session.task.cases
    with (
        session.listener.progress() as progress,
        statement_format.explain_checker_failures(case.name)
        if is_user_input
        else contextlib.nullcontext(),
    ):
        progress("Running", 0, 1)
        result, transcript = session.judge_case_with_transcript(submission, case)
        if session.task.type.is_interactive:
            with contextlib.suppress(GraderError):
                logged_run = session.judge_case_with_transcript(
                    submission, case, Transcript(logs_interaction=True)
                )
    notes = [*program.notes, *cms_notes_on_runs([result], program, session.task)]
    run = RunResult(program, result, transcript, logged_run, notes, result)
    if not statement_format.answer_header:
        return run
    return _strip_answer_headers(run, statement_format, session.workspace.scratch / "shown.out")


def run_by_hand(session: Session, submission: Submission, case: Case) -> RunResult:
    """Run an interactive solution while the user types the judge's replies.

    The session's task type must be `JudgedByHand`. No progress bar is shown, as it would hide the
    text.
    """
    assert submission.program
    result, transcript = session.judge_case_with_transcript(submission, case)
    notes = list(submission.program.notes)
    return RunResult(submission.program, result, transcript, None, notes, result)


def record_dialogue_before_error(session: Session, solution: Solution, case: Case) -> Transcript:
    """Rerun a case on which the interactor or manager failed, and return the messages exchanged."""
    transcript = Transcript(logs_interaction=True)
    with contextlib.suppress(GraderError):
        session.judge_case_with_transcript(session.build_solution(solution), case, transcript)
    return transcript


def _strip_answer_headers(
    run: RunResult, statement_format: StatementFormat, answer: Path
) -> RunResult:
    """Return the run without the extra first lines, such as "OK", that an official grader prints.

    The output then looks as it does in the statement. The expected answer is shortened in the same
    way, and saved at the path `answer`.
    """

    def without_header(start: bytes, size: int) -> tuple[bytes, int]:
        rest = statement_format.without_answer_header(start)
        return rest, size - (len(start) - len(rest))

    case = run.result.case
    answer.write_bytes(statement_format.without_answer_header(case.answer.read_bytes()))
    runs = [
        replace(
            captured,
            outputs={place: without_header(*output) for place, output in captured.outputs.items()},
        )
        for captured in run.transcript.runs
    ]
    result = statement_format.result_without_header(
        replace(run.result, case=replace(case, answer=answer))
    )
    return replace(run, result=result, transcript=replace(run.transcript, runs=runs))
