"""Computes answers for new inputs, such as random ones, with a trusted "reference" solution."""

import contextlib
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from grader.common.errors import CompileError, GraderError
from grader.judge.model_answers import (
    build_model_solution,
    make_answer_writing_worker,
    write_answer,
)
from grader.judge.session import Session
from grader.languages import languages_for
from grader.languages.build_cache import language_refusal_reason
from grader.languages.command_lines import make_program_from_executable
from grader.languages.executable import Program
from grader.submissions.solutions import (
    Submission,
    build_first_working_model,
    list_correct_author_solutions,
)
from grader.task.cases import Case
from grader.task.programs import ProgramFiles, UserBuildSettings
from grader.task.task import Task
from grader.task.toolkit import CannotShrinkError
from grader.tasktypes.task_type import Judge, open_judge_for_type
from grader.verdicts.verdict import CaseResult


class ReferenceFailedError(GraderError):
    """The reference solution failed on an input, so the input has no answer."""

    def __init__(self, cause: str, result: CaseResult) -> None:
        super().__init__(cause)
        self.result = result  # of the reference's run


def find_reference_source(task: Task, path: Path | None) -> ProgramFiles | None:
    """Return the source of the solution that computes answers: `path`, or else the model solution.

    Return None if the task has a built-in solver and `path` is not given.
    """
    if path:
        return ProgramFiles(path, is_contestant_code=True, library=UserBuildSettings())
    try:
        return None if task.toolkit.reference else list_correct_author_solutions(task, "")[0].code
    except GraderError:
        raise CannotShrinkError(
            "there is no model solution to compute the answers for new inputs",
            "give a correct solution, such as a brute force, with --reference FILE",
        ) from None


class ReferenceSolution:
    """A trusted solution that computes the answers for new inputs.

    It is the file given with --reference, or else the task's built-in solver or model solution. The
    program is built on first use, and its sandbox stays open until `stack` is closed.
    """

    def __init__(self, session: Session, path: Path | None, stack: contextlib.ExitStack) -> None:
        self._session = session
        self._path = path
        self._stack = stack
        self._program: Program | None = None
        self._code: ProgramFiles | None = None  # the model solution that was built
        self._judge: Judge | None = None
        self.slowest_seconds = 0.0

    @property
    def is_built_in(self) -> bool:
        return bool(self._session.task.toolkit.reference and not self._path)

    @property
    def is_model(self) -> bool:
        return not (self._path or self.is_built_in)

    @property
    def runs_without_task_grader(self) -> bool:
        """Whether the --reference file is a whole program, built without the task's grader."""
        if not self._path:
            return False
        languages = languages_for(self._path)
        return not languages or bool(language_refusal_reason(languages[0], self._session.task))

    @cached_property
    def exists(self) -> bool:
        with contextlib.suppress(CannotShrinkError):
            return bool(self.code or self.is_built_in)
        return False

    @property
    def code(self) -> ProgramFiles | None:
        """The source files of the trusted solution, or None if it is the task's built-in solver.

        Raise `CannotShrinkError` if the task has no trusted solution and the user gave none.
        """
        return self._code or find_reference_source(self._session.task, self._path)

    @property
    def title(self) -> str:
        code = self.code
        role = "reference" if self._path else "model solution"
        return f"the {role} {code.main.name}" if code else "the built-in solver"

    def raise_if_missing(self) -> None:
        """Raise `CannotShrinkError` if there is no trusted solution to compute answers with."""
        find_reference_source(self._session.task, self._path)

    def build(self) -> None:
        task = self._session.task
        if self._program or not (code := find_reference_source(task, self._path)):
            return
        try:
            if self._path:
                self._program = self._build_program(code)
            else:
                workspace, authors = (
                    self._session.workspace,
                    list_correct_author_solutions(task, ""),
                )
                author, self._program = build_first_working_model(
                    authors, self._build_program, workspace
                )
                self._code = author.code
        except (CompileError, GraderError) as failure:
            cause = str(failure).partition("\n")[0]
            raise GraderError(f"{self.title} cannot be built: {cause}") from None

    def as_submission(self) -> Submission:
        """Build the trusted solution so that it can be judged. It must not be a built-in solver."""
        self.build()
        return Submission(self._program)

    def _build_program(self, code: ProgramFiles) -> Program:
        task, languages = self._session.task, languages_for(code.main)
        if not languages:
            return make_program_from_executable(code.main)
        if language_refusal_reason(languages[0], task):  # then build it as a whole program
            task = replace(task, rules=replace(task.rules, needs_stub=False, languages=()))
        return build_model_solution(code, task, self._session.workspace)

    def write_answer(self, case: Case, text: bytes, seconds: float = 0) -> None:
        """Write the answer for the input `text` to `case.answer`.

        `seconds`, if given, replaces the time limit.
        """
        session = self._session
        if self.is_built_in:
            assert session.task.toolkit.reference
            case.answer.write_bytes(session.task.toolkit.reference.answer(text))
            return
        if not self._judge:
            self.build()
            assert self._program
            worker = make_answer_writing_worker(
                session.task, session.workspace, session.builder.helpers
            )
            self._judge = open_judge_for_type(
                session.task.type, self._program, self._stack.enter_context(worker)
            )
        result = write_answer(case, self._judge, seconds)
        if not result.passed:
            raise ReferenceFailedError(
                f"{self.title} fails on {case.name} ({result.cause})", result
            )
        self.slowest_seconds = max(self.slowest_seconds, result.usage.cpu_seconds)
