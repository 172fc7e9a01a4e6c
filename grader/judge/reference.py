"""The right solution that gives `stress` its answers."""

import contextlib
from dataclasses import replace
from pathlib import Path

from grader.errors import CompileError, GraderError
from grader.judge.answers import answer_worker, build_model, write_answer
from grader.judge.session import Session
from grader.languages import languages_for
from grader.languages.build_cache import why_not_in
from grader.languages.command_lines import executable_program
from grader.languages.program import Program
from grader.stress.requirements import reference_code
from grader.stress.validation import LEAST_SECONDS, SLOWDOWN
from grader.task.cases import Case
from grader.tasktypes.base import Judge, judge_for
from grader.verdicts.verdict import Verdict


class ReferenceFailedError(GraderError):
    """The reference gave no answer. If it `is_too_slow`, a larger input will not do either."""

    def __init__(self, message: str, *, is_too_slow: bool) -> None:
        super().__init__(message)
        self.is_too_slow = is_too_slow


class Reference:
    """Answers inputs, in a sandbox that stays open until `stack` ends. It is built on first use."""

    def __init__(self, session: Session, path: Path | None, stack: contextlib.ExitStack) -> None:
        self._session = session
        self._path = path
        self._stack = stack
        self._program: Program | None = None
        self._judge: Judge | None = None
        self._slowest = 0.0

    @property
    def is_built_in(self) -> bool:
        return bool(self._session.task.toolkit.reference and not self._path)

    @property
    def is_model(self) -> bool:
        return not (self._path or self.is_built_in)

    @property
    def title(self) -> str:
        code = reference_code(self._session.task, self._path)
        role = "reference" if self._path else "model solution"
        return f"the {role} {code.main.name}" if code else "the built-in solver"

    def build(self) -> None:
        task = self._session.task
        if self._program or not (code := reference_code(task, self._path)):
            return
        languages = languages_for(code.main)
        if languages and why_not_in(languages[0], task):  # so it must be a whole program
            task = replace(task, rules=replace(task.rules, needs_stub=False, languages=()))
        try:
            if languages:
                self._program = build_model(code, task, self._session.workspace)
            else:
                self._program = executable_program(code.main)
        except (CompileError, GraderError) as failure:
            cause = str(failure).partition("\n")[0]
            raise GraderError(f"{self.title} cannot be built: {cause}") from None

    def write_answer(self, case: Case, text: bytes, subject: str, *, is_hurried: bool) -> None:
        """Write the answer to a case with this input. In a hurry, it may not take much longer."""
        session = self._session
        if self.is_built_in:
            assert session.task.toolkit.reference
            case.answer.write_bytes(session.task.toolkit.reference.answer(text))
            return
        if not self._judge:
            self.build()
            assert self._program
            worker = answer_worker(session.task, session.workspace, session.builder.helpers)
            self._judge = judge_for(
                session.task.type, self._program, self._stack.enter_context(worker)
            )
        seconds = max(LEAST_SECONDS, SLOWDOWN * self._slowest) if is_hurried else 0
        result = write_answer(case, self._judge, seconds)
        if not result.passed:
            raise ReferenceFailedError(
                f"{self.title} fails on {subject} ({result.cause})",
                is_too_slow=result.verdict is Verdict.TLE,
            )
        self._slowest = max(self._slowest, result.usage.cpu_seconds)
