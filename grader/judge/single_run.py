"""Trying a solution on one input, which need not be among the task's cases."""

import contextlib
from dataclasses import dataclass, replace
from pathlib import Path

from grader.errors import CompileError, GraderError
from grader.judge.session import Jury
from grader.submissions.solutions import Submission, model_solution
from grader.task.programs import LineComparison
from grader.task.task import Case, Task
from grader.tasktypes.transcript import Transcript
from grader.verdicts.verdict import CaseResult


@dataclass(frozen=True)
class RunResult:
    """A `logged_run` is from a second run, with the outcome beside it: listening in costs time."""

    case: Case
    outcome: CaseResult
    transcript: Transcript
    logged_run: tuple[CaseResult, Transcript] | None


def try_case(jury: Jury, submission: Submission, case: Case) -> RunResult:
    outcome, transcript = jury.run_captured(submission, case)
    logged_run = None
    if jury.task.type.is_interactive:
        with contextlib.suppress(GraderError):
            logged_run = jury.run_captured(submission, case, log_interaction=True)
    return RunResult(case, outcome, transcript, logged_run)


def sample_of(task: Task) -> Case:
    """The first case that earns no points, or else the smallest."""
    free = {subtask.id for subtask in task.subtasks if not subtask.points}
    runnable = [case for case in task.cases if task.is_output_only or not case.output_only]
    samples = (case for case in runnable if free.intersection(case.subtasks))
    return next(samples, None) or min(runnable, key=lambda case: case.size)


def own_case(jury: Jury, name: str, input_file: Path, answer: Path | None) -> Case:
    """For the user's own input. With no `answer`, the model solution gives one."""
    task, scratch = jury.task, jury.workspace.scratch
    case = replace(sample_of(task), name=name, location=name, input=input_file, subtasks=())
    if answer:
        return replace(case, answer=answer)
    case = replace(case, answer=scratch / "own-answer")
    case.answer.touch()
    if task.type.is_interactive:  # its referee knows what is right
        return case
    way_out = "put the expected output beside the input, as NAME.out"
    try:
        model = model_solution(task)
        program = model.prepare(task, jury.workspace)
    except (CompileError, GraderError):
        raise GraderError(f"{name}: no model solution can give its answer; {way_out}") from None
    unchecked = jury.with_task(replace(task, checker=LineComparison()))
    outcome, transcript = unchecked.run_captured(program, case)
    if outcome.usage.exit_code or outcome.usage.stopped_for:
        raise GraderError(
            f"{name}: the model solution fails on it ({outcome.cause}), so it may not be valid;"
            f" compare it with {sample_of(task).location}"
        )
    outputs = transcript.runs[-1].outputs
    text, size = outputs.get(task.streams.output_name or "standard output", (b"", 0))
    if len(text) < size:
        raise GraderError(f"{name}: its answer is too long for us to keep; {way_out}")
    case.answer.write_bytes(text)
    return case
