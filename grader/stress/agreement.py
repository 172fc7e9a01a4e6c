"""Asking other programs whether an input is legal: on one that is not, they tend to disagree."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial

from grader.common.errors import CompileError, GraderError
from grader.judge.model_answers import build_model
from grader.judge.sanitized_runs import build_with_checks
from grader.judge.session import Session
from grader.languages import languages_for
from grader.languages.build_folder import Checks
from grader.languages.executable import Program
from grader.stress.validator_runner import patience_for
from grader.submissions.solutions import Submission, model_authors
from grader.task.cases import Case
from grader.task.programs import Code
from grader.task.task import MIB
from grader.tasktypes.task_type import Judge

OTHER_SOLUTIONS = 2

Build = Callable[[], tuple[Session, Program]]


class Agreement:
    """The reference under the sanitizers, and more right solutions, in sandboxes of `stack`."""

    def __init__(
        self, session: Session, reference: Code | None, legal: Case, stack: contextlib.ExitStack
    ) -> None:
        """Keep only the programs that pass the `legal` case."""
        self._judges: list[Judge] = []
        builds = list(_builds(session, reference))
        for built in session.workspace.parallel_map(_if_it_builds, builds, session.jobs):
            with contextlib.suppress(GraderError):
                if built:
                    judge = stack.enter_context(built[0].open_judge(Submission(built[1])))
                    self._judges += [judge] if judge(legal).accepted else []

    def accepts(self, case: Case) -> bool:
        return all(judge(case).accepted for judge in self._judges)


def _builds(session: Session, reference: Code | None) -> Iterator[Build]:
    if reference and any(each.has_checks for each in languages_for(reference.main)):
        yield partial(build_with_checks, session, reference, Checks.FAULTS)
    task = session.task
    roomy = session.with_task(task.with_limits(patience_for(task.limits.cpu_seconds), 2048 * MIB))
    with contextlib.suppress(GraderError):  # there may be none
        others = [each.code for each in model_authors(task, "") if each.code != reference]
        for code in others[:OTHER_SOLUTIONS]:
            yield partial(_build_author, roomy, code)


def _build_author(session: Session, code: Code) -> tuple[Session, Program]:
    return session, build_model(code, session.task, session.workspace)


def _if_it_builds(build: Build) -> tuple[Session, Program] | None:
    with contextlib.suppress(CompileError, GraderError):
        return build()
    return None
