"""Grading many solutions on one task."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from grader.errors import CompileError, GraderError
from grader.judge.scheduler import Scheduler
from grader.judge.selection import EVERY_CASE, Selection
from grader.judge.session import Jury
from grader.prefetch import cores
from grader.progress import Progress
from grader.sandbox.memory import free_memory
from grader.scoring.points import add_up, unbuilt_score
from grader.scoring.results import Interrupted, NotGraded, Report, SolutionResult
from grader.scoring.warnings import score_warnings_for
from grader.submissions.solutions import Solution, Submission
from grader.task.task import MIB, Task
from grader.verdicts.verdict import OVERRUN

# For each job's sandboxes and checker.
SPARE_BYTES = 128 * MIB


def default_jobs(task: Task) -> int:
    """One per core, as far as memory allows. Beyond four, shared caches distort CPU times."""
    each = task.type.processes * task.limits.memory_bytes * OVERRUN + SPARE_BYTES
    return max(1, min(cores(), 4, int(free_memory() / each)))


def grade(
    jury: Jury,
    solutions: Sequence[Solution],
    jobs: int,
    progress: Progress,
    selection: Selection = EVERY_CASE,
) -> Report:
    """A solution that cannot be built or judged does not stop the others.

    Once the builds are done, Ctrl-C raises `Interrupted`.
    """
    task, workspace = jury.task, jury.workspace
    built: dict[int, Submission | CompileError | GraderError] = {}

    def build(index: int) -> None:
        progress("Building", len(built), len(solutions))
        try:
            built[index] = solutions[index].prepare(task, workspace)
        except (CompileError, GraderError) as failure:
            built[index] = failure

    # All builds come first, so that no compiler competes with a timed run.
    builds = [partial(jury.build, role) for role in jury.unbuilt_roles()]
    builds += [partial(build, index) for index in range(len(solutions))]
    workspace.parallel_map(lambda step: step(), builds, jobs)

    graded: list[SolutionResult] = []
    not_graded: list[NotGraded] = []
    for index, solution in enumerate(solutions):
        name, submission = solution.name, built[index]
        if isinstance(submission, CompileError):
            graded.append(SolutionResult(name, unbuilt_score(task), compile_error=submission))
            continue
        try:
            if isinstance(submission, GraderError):
                raise submission
            scheduler = Scheduler(jury, submission, selection, partial(progress, name))
            try:
                scheduler.run(jobs)
            except KeyboardInterrupt:
                with contextlib.suppress(GraderError):
                    so_far = result_of(jury, name, submission, scheduler)
                    graded += [so_far] * bool(so_far.cases)
                report = Report(workspace.sandbox, task, tuple(graded), tuple(not_graded))
                raise Interrupted(report) from None
            graded.append(result_of(jury, name, submission, scheduler))
        except GraderError as failure:
            not_graded.append(NotGraded.because(name, failure))
    return Report(workspace.sandbox, task, tuple(graded), tuple(not_graded))


def result_of(
    jury: Jury, name: str, submission: Submission, scheduler: Scheduler
) -> SolutionResult:
    cases = scheduler.results()
    with jury.custom_grader() as custom_grader:
        score = add_up(jury.task, cases, scheduler.unknown(), custom_grader)
    result = SolutionResult(
        name, score, tuple(cases.values()), submission.program, skipped=scheduler.skipped()
    )
    return replace(result, score_warnings=score_warnings_for(result, jury.task))
