"""Detects illegal inputs when a task has no input validator.

Correct solutions often crash or disagree on an illegal input, so this module runs several.
"""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial

from grader.common.errors import CompileError, GraderError
from grader.judge.model_answers import build_model_solution
from grader.judge.sanitized_runs import build_with_checks
from grader.judge.session import Session
from grader.languages import languages_for
from grader.languages.build_folder import RuntimeChecks
from grader.languages.executable import Program
from grader.stress.validator_runner import timeout_for_shrunk_inputs
from grader.submissions.solutions import Submission, list_correct_author_solutions
from grader.task.cases import Case
from grader.task.programs import ProgramFiles
from grader.task.task import MIB
from grader.tasktypes.task_type import Judge

MAX_OTHER_SOLUTIONS = 2

# Builds a program, and returns it with a session that has suitable limits for running it.
Build = Callable[[], tuple[Session, Program]]


class SolutionAgreement:
    """Guesses whether an input is legal, by checking that several correct solutions pass it.

    They are the task's other correct solutions, and the reference solution built with sanitizers.
    Their sandboxes stay open until `stack` is closed.
    """

    def __init__(
        self,
        session: Session,
        reference: ProgramFiles | None,
        legal_case: Case,
        stack: contextlib.ExitStack,
    ) -> None:
        """Build the correct solutions, and drop any that fails `legal_case`, which is legal."""
        self._judges: list[Judge] = []
        builds = list(_plan_correct_solution_builds(session, reference))
        results = session.workspace.parallel_map(_build_or_none, builds, session.jobs)
        for program_session, program in filter(None, results):
            with contextlib.suppress(GraderError):
                judge = stack.enter_context(program_session.open_judge(Submission(program)))
                if judge(legal_case).accepted:
                    self._judges.append(judge)

    def accepts(self, case: Case) -> bool:
        """Return whether all the correct solutions pass the case, which suggests a legal input."""
        return all(judge(case).accepted for judge in self._judges)


def _plan_correct_solution_builds(
    session: Session, reference: ProgramFiles | None
) -> Iterator[Build]:
    task = session.task
    relaxed = session.with_task(
        task.with_limits(timeout_for_shrunk_inputs(task.limits.cpu_seconds), 2048 * MIB)
    )
    if reference and any(language.has_checks for language in languages_for(reference.main)):
        yield partial(build_with_checks, session, reference, RuntimeChecks.FAULTS)
    elif reference and task.type.is_interactive:  # it may not have been run to get an answer
        yield partial(_build_author_solution, relaxed, reference)
    with contextlib.suppress(GraderError):  # raised if the task has no correct solution
        others = [
            author.code
            for author in list_correct_author_solutions(task, "")
            if author.code != reference
        ]
        for code in others[:MAX_OTHER_SOLUTIONS]:
            yield partial(_build_author_solution, relaxed, code)


def _build_author_solution(session: Session, code: ProgramFiles) -> tuple[Session, Program]:
    return session, build_model_solution(code, session.task, session.workspace)


def _build_or_none(build: Build) -> tuple[Session, Program] | None:
    with contextlib.suppress(CompileError, GraderError):
        return build()
    return None
