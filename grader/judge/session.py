"""Defines `Session`, which holds what judging needs: the task, sandboxes and a built checker."""

import contextlib
import os
import threading
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from grader.common.progress import Progress, ProgressListener
from grader.judge.builds import Builder
from grader.judge.class_grading import ClassGrading, ClassOptions
from grader.judge.grading import Grading
from grader.judge.selection import EVERY_CASE, CaseSelection, require_case_files
from grader.judge.session_config import SessionOptions, default_jobs
from grader.languages import languages_for
from grader.languages.library import read_user_library
from grader.sandbox.bubblewrap import Isolation, choose_isolation
from grader.sandbox.ulimits import (
    append_memory_ulimit_hint,
    max_address_space_bytes,
    max_stack_bytes,
)
from grader.sandbox.workspace import Workspace
from grader.scoring.points import Score, compute_score
from grader.scoring.results import SolutionResult
from grader.scoring.scoreboard import Scoreboard, Standing
from grader.submissions.solutions import Participant, Solution, Submission, as_participants
from grader.system.host import system
from grader.system.measurement import retry_if_machine_too_busy
from grader.task.cases import Case
from grader.task.programs import CheckerProgram, CheckerProtocol
from grader.task.task import MIB, Limits, Task
from grader.tasktypes.group_grader import GroupGrader
from grader.tasktypes.output_only import OutputsJudge
from grader.tasktypes.task_type import Judge, open_judge_for_type
from grader.tasktypes.transcript import Transcript
from grader.tasktypes.worker_context import WorkerContext
from grader.verdicts.verdict import CaseResult

if TYPE_CHECKING:
    from grader.judge.time_limits import ProvisionalTimeLimit

# The largest total size of global arrays that a program can have and still link.
LARGE_ARRAY_BYTES = 2048 * MIB
# With at least this many builds, a precompiled header saves more time than it takes to make.
MANY_BUILDS = 5


class TaskLoader(Protocol):
    """The interface through which a session loads its task."""

    @property
    def scratch(self) -> Path:
        """Return the command's temporary folder."""

    @property
    def hidden_paths(self) -> list[Path]:
        """Return the paths with test data, which the sandbox must hide from solutions."""

    def preview(self) -> Task | None:
        """Return the task's settings without its cases, or None if the tests must be read first."""

    def load(self, progress: Progress) -> Task:
        """Read the task, or raise `GraderError`."""


class Interrupted(KeyboardInterrupt):
    """Raised when Ctrl-C stops the grading. `scoreboard` holds the results so far."""

    def __init__(self, scoreboard: Scoreboard) -> None:
        super().__init__()
        self.scoreboard = scoreboard


class Session:
    """Judges solutions on one task."""

    def __init__(
        self,
        task: Task,
        workspace: Workspace,
        builder: Builder,
        listener: ProgressListener,
        jobs: int,
    ) -> None:
        self.workspace = workspace
        self.builder = builder
        self.listener = listener
        self.jobs = jobs
        self._task = task
        self._rising_limit: ProvisionalTimeLimit | None = None
        self._trial_lock = threading.Lock()

    @property
    def task(self) -> Task:
        """The task. If its time limit is still being derived, the limit is a lower bound so far."""
        return self._rising_limit.task if self._rising_limit else self._task

    def with_task(self, task: Task) -> "Session":
        """Return a session for a modified copy of the task. The two sessions share their builds."""
        task = replace(task, time_rule=None)
        return Session(task, self.workspace, self.builder, self.listener, self.jobs)

    def grade_participants(
        self,
        participants: Sequence[Participant],
        selection: CaseSelection = EVERY_CASE,
        class_options: ClassOptions | None = None,
        label: str = "",
    ) -> Scoreboard:
        """Grade all the participants' solutions. One that fails to build does not stop the rest.

        `label` is a prefix for the progress bar's text. Ctrl-C raises `Interrupted`.
        """
        cases = self.task.cases
        require_case_files(self.task, (cases[index] for index in selection.order(cases)))
        attempts = [attempt for participant in participants for attempt in participant.attempts]
        flags, flags_left_out = "", {}
        if class_options:  # the cache key of a class's results includes the flags and time limit
            flags = class_options.flags.strip()
            flags_left_out = self._set_class_flags(flags, attempts)
            self.derive_final_time_limit()
        self.ensure_provisional_time_limit()
        if self._rising_limit:
            self._rising_limit.verdicts.clear()
        rows = tuple(Standing(participant, ()) for participant in participants)
        scoreboard = Scoreboard(
            self.task, self.workspace.isolation, rows, flags=flags, flags_left_out=flags_left_out
        )
        self.workspace.has_many_builds |= len(attempts) >= MANY_BUILDS
        grading = Grading(self, attempts, selection)
        try:
            with self.listener.progress(with_estimate=bool(class_options)) as progress:
                if class_options:
                    scoreboard = replace(scoreboard, pick=class_options.pick, is_class=True)
                    ClassGrading(grading, class_options, progress).grade_all_attempts()
                else:
                    grading.grade_all_in_turn(
                        lambda text, done, total: progress(label + text, done, total)
                    )
        except KeyboardInterrupt:
            scoreboard = replace(scoreboard, task=self.task)
            raise Interrupted(scoreboard.with_attempts(grading.results)) from None
        return replace(scoreboard, task=self.task).with_attempts(grading.results)

    def _set_class_flags(self, flags: str, attempts: Sequence[Solution]) -> dict[str, str]:
        """Build students' programs with `flags` from now on. Return those left out, by language."""
        self.workspace.class_flags.clear()
        if not flags:
            return {}
        from grader.languages.c.class_flags import set_class_flags

        sources = [path for attempt in attempts for path in attempt.list_files()]
        with self.listener.progress() as progress:
            progress("Trying the flags", 0, 1)
            return set_class_flags(flags, sources, self.task, self.workspace)

    def ensure_provisional_time_limit(self) -> None:
        """If the task states no time limit, set a provisional one, which may rise later.

        The real limit comes from timing the task authors' solutions. Those runs need the checker,
        so the checker's protocol is detected first.
        """
        self._detect_checker_protocol(self._task.cases)
        if self._rising_limit or not self.task.time_rule:
            return
        timing = self.with_task(self.task)

        def judge(solutions: Sequence[Solution], cases: frozenset[int]) -> Scoreboard:
            selection = CaseSelection(cases, max_timeouts=1, repeats=False)
            try:
                return timing.grade_participants(
                    as_participants(solutions), selection, label="Time limit: "
                )
            except Interrupted:  # the user's solutions have no results to show yet
                raise KeyboardInterrupt from None

        from grader.judge.time_limits import DerivedTimeLimit, ProvisionalTimeLimit

        derived = DerivedTimeLimit(self.task, self.workspace, judge, self.jobs)
        self._rising_limit = ProvisionalTimeLimit(derived, self.workspace, self.listener)

    def _detect_checker_protocol(self, cases: Sequence[Case]) -> None:
        """Detect the checker's protocol if it is unknown and one of `cases` has an answer."""
        with self._trial_lock:
            if _has_untried_checker(self._task):
                from grader.judge.checker_trial import (
                    determine_checker_protocol,
                )  # few tasks need it

                self._task = determine_checker_protocol(
                    self._task, cases, self.workspace, self.builder
                )

    def derive_final_time_limit(self) -> list[SolutionResult]:
        """If the task states no time limit, derive it by timing the task authors' solutions.

        Return the results of the solutions that were run.
        """
        self.ensure_provisional_time_limit()
        return (
            self._rising_limit.finish_timing() if self._rising_limit and self.task.time_rule else []
        )

    @contextlib.contextmanager
    def build_in_background(self, solution: Solution) -> Iterator[None]:
        """Build the task's checker and other programs, then run the `with` body.

        Meanwhile, `solution` is built in another thread.
        """
        self.ensure_provisional_time_limit()
        with (
            self.listener.progress() as progress,
            self.builder.build_in_background(solution, self.task),
        ):
            progress("Building", 0, 1)
            self.builder.build_all(self.task, [], self.jobs, progress)
            yield

    def build_solution(self, solution: Solution) -> Submission:
        """Build a solution. Raise `CompileError` for bad code, and `GraderError` otherwise."""
        return self.builder.build(solution, self.task)

    @contextlib.contextmanager
    def open_judge(
        self, submission: Submission, transcript: Transcript | None = None
    ) -> Iterator[Judge]:
        """Open sandboxes, and yield a function that judges one case. Only one thread may use it."""
        is_debug = submission.program and submission.program.is_debug
        open_under = self._open_debug_judge if is_debug else self._open_judge
        with contextlib.ExitStack() as stack:
            judges: dict[tuple[Limits, bool], Judge] = {}

            def judge_under(task: Task) -> Judge:
                task = replace(task, checker=self._task.checker)  # its protocol may now be known
                key = task.limits, _has_untried_checker(task)
                if key not in judges:
                    stack.close()
                    opened = open_under(task, submission, transcript)
                    judges[key] = stack.enter_context(opened)
                    if transcript:
                        transcript.clear()
                return judges[key]

            def judge(case: Case) -> CaseResult:
                # If the task has no tests, its checker's protocol is detected on the first input.
                self._detect_checker_protocol([case])
                if self._rising_limit and self.task.time_rule:
                    return self._rising_limit.judge(case, judge_under=judge_under)
                return judge_under(self.task)(case)

            if _has_untried_checker(self._task) or (self._rising_limit and self.task.time_rule):
                yield judge
            else:
                yield judge_under(self.task)

    @contextlib.contextmanager
    def _open_debug_judge(
        self, task: Task, submission: Submission, transcript: Transcript | None
    ) -> Iterator[Judge]:
        from grader.judge.debug_judge import DebugJudge

        with DebugJudge(self, task, submission, transcript, self._open_judge) as judge:
            yield judge

    @contextlib.contextmanager
    def _open_judge(
        self, task: Task, submission: Submission, transcript: Transcript | None
    ) -> Iterator[Judge]:
        program = submission.program and submission.program.tune_for_time_limit(
            task.limits.cpu_seconds
        )
        with WorkerContext(task, self.workspace, self.builder.helpers, transcript) as worker:
            judge = open_judge_for_type(task.type, program, worker) if program else None
            if task.accepts_output_files or not judge:
                outputs, checker = submission.outputs, worker.checker
                judge = OutputsJudge(outputs, checker, judge, task.is_output_only)
            yield judge

    def judge_case_with_transcript(
        self, submission: Submission, case: Case, transcript: Transcript | None = None
    ) -> tuple[CaseResult, Transcript]:
        """Judge one case, and return its result with a transcript of the solution's output."""
        require_case_files(self.task, [case])
        recording = transcript or Transcript()

        def attempt() -> tuple[CaseResult, Transcript]:
            recording.clear()
            with self.open_judge(submission, recording) as judge:
                return judge(case), recording

        return retry_if_machine_too_busy(attempt)

    def score_case_results(self, results: Mapping[int, CaseResult], unknown: Set[int]) -> Score:
        """Add up the results of cases to a score. A Kattis task may have a program for this."""
        with WorkerContext(self.task, self.workspace, self.builder.helpers) as worker:
            return compute_score(self.task, results, unknown, GroupGrader(worker))


def _has_untried_checker(task: Task) -> bool:
    checker = task.checker
    return isinstance(checker, CheckerProgram) and checker.protocol is CheckerProtocol.AUTO


@contextlib.contextmanager
def open_session(
    loader: TaskLoader,
    options: SessionOptions,
    listener: ProgressListener,
    *,
    hidden: Sequence[Path] = (),
    first: Solution | None = None,
    choose: Callable[[Task], Collection[int]] | None = None,
) -> Iterator[Session]:
    """Load a task, and yield a session that is ready to judge solutions on it.

    No sandbox can see the tests or the `hidden` paths. To save time, the solution `first` is built
    while the tests load, if the task's settings are known by then. If tests must be generated,
    `choose` returns the indexes of the cases that are needed.
    """
    workspace = _make_workspace(loader, options, listener, hidden)
    builder = Builder(workspace, debug=options.debug)
    with listener.progress() as progress, contextlib.ExitStack() as early_build:
        if first and (preview := loader.preview()):
            early_build.enter_context(builder.build_in_background(first, options.apply_to(preview)))
        task = options.apply_to(loader.load(progress))
        if _has_tests_to_generate(task):
            # Imported here because most tasks come with all their tests.
            from grader.judge.case_generation import generate_missing_tests

            task = generate_missing_tests(task, options, workspace, builder, progress, choose)
        progress("Building", 0, 1)
    for warning in task.provenance.warnings:
        listener.warn(warning)
    if max_stack_bytes() < task.limits.memory_bytes:
        cap = max_stack_bytes() / MIB
        listener.warn(f"ulimit caps the stack at {cap:g} MiB, so deep recursion may crash")
    yield Session(task, workspace, builder, listener, options.jobs or default_jobs(task))
    workspace.start_background_jobs()


def _has_tests_to_generate(task: Task) -> bool:
    return bool(task.input_writer) or any(case.recipe or case.needs_answer for case in task.cases)


def _make_workspace(
    loader: TaskLoader, options: SessionOptions, listener: ProgressListener, hidden: Sequence[Path]
) -> Workspace:
    """Return a workspace whose sandboxes cannot see the tests or the `hidden` paths."""
    shared_paths = [os.path.abspath(path) for path in options.share]
    hidden_paths = [str(path) for path in (*loader.hidden_paths, *hidden)]
    library = None
    if options.takes_library and not options.strict:
        library = read_user_library(options.flags, loader.hidden_paths, options.solutions)
        if library.paths or library.python_path:  # these folders may contain the other solutions
            hidden_paths += (str(path) for path in library.solution_paths if languages_for(path))
    isolation = _choose_sandbox(options, listener)
    workspace = Workspace(isolation, loader.scratch, shared_paths, hidden_paths, listener.announce)
    workspace.library = library
    return workspace


def _choose_sandbox(options: SessionOptions, listener: ProgressListener) -> Isolation:
    """Choose the sandbox, and warn about any feature that this machine lacks."""
    isolation = choose_isolation(options.sandbox)
    if options.sandbox == "auto" and not isolation.launcher:
        listener.warn_about_machine(
            _format_no_sandbox_warning(isolation, is_class=options.is_class)
        )
    if options.strict and not system.counts_threads:
        listener.warn_about_machine(
            f"on {system.name}, --strict cannot detect threads, although CMS forbids them"
        )
    if max_address_space_bytes() < LARGE_ARRAY_BYTES:
        listener.warn_about_machine(
            append_memory_ulimit_hint("a program with very large arrays may crash")
        )
    return isolation


def _format_no_sandbox_warning(isolation: Isolation, *, is_class: bool) -> str:
    if not is_class:
        return (
            "there is no sandbox, so solutions can do anything that you can do on this computer:"
            f" {isolation.why_no_sandbox}"
        )
    return (
        "there is no sandbox, so any student's program can read the answers, and change or delete"
        f" your files: {isolation.why_no_sandbox}. Unless you trust every student,"
        " press Ctrl-C now" + ("" if system.has_supervisor else " and grade under Linux or WSL")
    )
