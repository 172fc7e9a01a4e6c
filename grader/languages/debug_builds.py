"""Builds the user's solution for --debug, with run-time checks and with LOCAL defined."""

import re
from dataclasses import replace

from grader.common.errors import CompileError
from grader.languages import languages_for
from grader.languages.build_cache import build_program
from grader.languages.build_folder import RuntimeChecks, read_source
from grader.languages.c.c_family import CFamily
from grader.languages.executable import Program
from grader.languages.language import Language
from grader.sandbox.workspace import Workspace
from grader.task.programs import ProgramFiles
from grader.task.task import Task

COMPILE_TIME_FACTOR = 3  # the sanitizers add much code
# The sanitizers pad global arrays, which can take them past the size that a linker allows.
TOO_LARGE_TO_LINK = r"relocation truncated|relocation \S+ out of range"
MACRO_ADVICE = "Note that --debug defines LOCAL, and does not define ONLINE_JUDGE."


def build_debug_program(code: ProgramFiles, task: Task, workspace: Workspace) -> Program:
    """Build a source for --debug, with as many run-time checks as work on this machine.

    The program's first note tells the user which checks are on.
    """
    language = languages_for(code.main)[0]
    seconds = COMPILE_TIME_FACTOR * task.limits.compile_seconds
    task = replace(task, limits=replace(task.limits, compile_seconds=seconds))
    checks = language.choose_debug_checks(task, workspace)
    try:
        program = build_program(code, task, workspace, checks)
    except CompileError as error:
        if not (isinstance(language, CFamily) and re.search(TOO_LARGE_TO_LINK, str(error))):
            raise _add_macro_advice(error, code) from None
        checks = RuntimeChecks.DEBUG_WITHOUT_SANITIZERS
        program = build_program(code, task, workspace, checks)
    notes = (_describe_debug_checks(language, checks), *program.notes)
    return replace(language.with_debug_options(program), is_debug=True, notes=notes)


def _add_macro_advice(error: CompileError, code: ProgramFiles) -> CompileError:
    """Add advice to a compile error if the source uses the macro LOCAL or ONLINE_JUDGE.

    --debug changes both macros, so the source may well compile without --debug.
    """
    if re.search(rb"\b(LOCAL|ONLINE_JUDGE)\b", read_source(code.main)):
        error.advice = ". ".join(filter(None, [error.advice.removesuffix("."), MACRO_ADVICE]))
    return error


def _describe_debug_checks(language: Language, checks: RuntimeChecks) -> str:
    if checks is RuntimeChecks.DEBUG:
        return f"Debug build: {language.debug_summary}. Time and memory may be higher than usual."
    remaining = (
        "only the library's assertions are on" if language.key == "cpp" else "no check is on"
    )
    return (
        f"Debug build: sanitizers do not work here, so {remaining}. LOCAL is defined instead of"
        " ONLINE_JUDGE."
    )
