"""Builds a solution with runtime checks, such as the sanitizers, and adjusts its limits."""

from dataclasses import replace

from grader.judge.check_limits import CHECKED_RUN_SECONDS, raise_memory_limit_for_checks
from grader.judge.session import Session
from grader.languages import languages_for
from grader.languages.build_cache import build_program
from grader.languages.build_folder import RuntimeChecks
from grader.languages.executable import Program
from grader.task.programs import ProgramFiles

STACK_SHARE = 0.75


def build_with_checks(
    session: Session, code: ProgramFiles, checks: RuntimeChecks
) -> tuple[Session, Program]:
    """Build a program with runtime checks. Return it with a session whose limits are higher."""
    task, limits = session.task, session.task.limits
    program = build_program(code, task, session.workspace, checks)
    memory = raise_memory_limit_for_checks(limits.memory_bytes)
    stack = limits.memory_bytes * STACK_SHARE if checks is RuntimeChecks.STACK else memory / 2
    environment = languages_for(code.main)[0].checked_environment
    program = replace(program.with_environment(environment), stack_bytes=int(stack))
    relaxed = replace(limits, cpu_seconds=CHECKED_RUN_SECONDS, memory_bytes=memory)
    task = replace(task, limits=relaxed, rules=replace(task.rules, strict=False))
    return session.with_task(task), program
