"""Converts a task's checker or output comparison into a checker that CMS or Kattis can call."""

import re
from importlib.resources import files
from pathlib import Path

from grader.common.compare import EXACT, WordRules
from grader.common.frozen import frozen
from grader.common.text import without_bom
from grader.export.groups import PartialScore
from grader.export.scripts import Sources, UnportableError, read_sources
from grader.export.writer import UnsupportedFeatureError
from grader.formats.program_sources import LIBRARIES
from grader.languages import languages_for
from grader.languages.c.c_family import CFamily
from grader.task.programs import CheckerProgram, CheckerProtocol, Comparison
from grader.task.task import Task
from grader.tasktypes.protocols import PROTOCOLS, CphChecker, ExitCodeChecker

CMS, KATTIS = CheckerProtocol.CMS, CheckerProtocol.KATTIS
# For each protocol that allows it, a pattern in the source of a checker that gives partial scores.
PARTIAL_SCORE_PATTERNS = {
    CheckerProtocol.TESTLIB: rb"quitp|\b_points\b|[\"']points ",
    CheckerProtocol.UOJ: rb"quitp|\b_points\b|[\"']points ",
    KATTIS: rb"score\w*\.txt|with_score|sys\.argv\[4",
}
MAX_PYTHON_BYTES = 100_000  # the source is passed to python3 as one argument
CHECKER_REMEDY = "in dreaming.yaml, set checker to a C or C++ source or a single Python file"


@frozen
class CheckerSources(Sources):
    """A checker's source files, its protocol (calling convention) and its extra arguments."""

    protocol: CheckerProtocol
    arguments: tuple[str, ...] = ()


def checker_arguments(task: Task) -> tuple[str, ...]:
    """Return the extra arguments of the task's checker, or the flags of its output comparison.

    Raise `UnsupportedFeatureError` if they differ between cases, since only one set is exported.
    """
    checker = task.checker
    distinct = {case.checker_arguments for case in task.cases}
    if isinstance(checker, Comparison):
        distinct = {(not checker.by_lines and flags) or checker.flags for flags in distinct}
    elif checker.protocol not in (CMS, KATTIS):
        return ()
    if len(distinct) > 1:
        raise UnsupportedFeatureError(
            "the checker's arguments differ between the cases", "give all cases the same arguments"
        )
    return distinct.pop()


def matches_builtin_comparison(task: Task, judge: CheckerProtocol) -> bool:
    """Return whether CMS or Kattis compares outputs as the task does, so no checker is needed."""
    if not isinstance(task.checker, Comparison):
        return False
    rules = WordRules.from_flags(checker_arguments(task))
    if judge is CMS:
        return task.checker.by_lines and rules == EXACT
    return not (task.checker.by_lines or rules.as_testlib)


def read_checker_sources(task: Task) -> CheckerSources:
    """Return the source files of the task's checker.

    If the task has no checker, return compare.cpp, which implements its output comparison.
    """
    checker, arguments = task.checker, checker_arguments(task)
    if isinstance(checker, CheckerProgram):
        if checker.protocol in (CheckerProtocol.LEMON, CheckerProtocol.LEMON_TESTLIB):
            raise UnsupportedFeatureError(
                f"the checker {checker.code.main.name} is called in a way that only Lemon knows",
                "in dreaming.yaml, set checker to a testlib checker",
            )
        try:
            sources = read_sources(checker.code)
        except UnportableError as error:
            raise UnsupportedFeatureError(
                f"the checker {checker.code.main.name} {error}", CHECKER_REMEDY
            ) from None
        return CheckerSources(sources.files, sources.parts, checker.protocol, arguments)
    if "space_change_sensitive" in arguments:
        raise UnsupportedFeatureError(
            "outputs must match the answers in their exact spacing",
            "write a checker that does so, and set checker in dreaming.yaml",
        )
    flags = (*["by_lines"] * checker.by_lines, *arguments)
    return CheckerSources({"compare.cpp": _read_resource("compare.cpp")}, (), KATTIS, flags)


def _read_resource(name: str) -> bytes:
    return files(__package__ or "").joinpath("resources").joinpath(name).read_bytes()


def gives_partial_scores(checker: CheckerProgram, sources: CheckerSources) -> bool | None:
    """Return whether a checker may award part of a case's points, or None if we cannot tell."""
    if not checker.may_score or checker.must_score:
        return checker.must_score
    if issubclass(PROTOCOLS[checker.protocol], ExitCodeChecker | CphChecker):
        return False
    if not (pattern := PARTIAL_SCORE_PATTERNS.get(checker.protocol)):
        return None
    texts = (text for name, text in sources.files.items() if Path(name).name not in LIBRARIES)
    return any(re.search(pattern, text) for text in texts)


def checker_full_score(checker: CheckerProgram, task: Task) -> float | None:
    """Return the score that the checker gives a fully correct output, such as 1 or 100.

    Return None if that score differs between cases.
    """
    if checker.scores_out_of or checker.protocol not in (CheckerProtocol.TESTLIB, KATTIS):
        return checker.scores_out_of or 1
    worths = {case.worth for case in task.cases if case.worth != 0}
    if worths == {None}:
        return None if checker.protocol is KATTIS else 1
    worths.discard(None)  # of the samples
    return worths.pop() if len(worths) == 1 else None


def with_protocol_adapter(
    sources: CheckerSources, judge: CheckerProtocol, partial_score: PartialScore, full_score: float
) -> CheckerSources:
    """Return the checker's sources plus adapter.c, which lets CMS or Kattis call the checker.

    The adapter translates the arguments and the result. A Python checker is embedded in the adapter
    as a string.
    """
    main, checker_files, python = sources.main, dict(sources.files), b""
    if main.suffix == ".py" and len(checker_files) == 1:
        python, checker_files = (
            without_bom(checker_files[main.name]),
            {"main.cpp": b"int main() {}\n"},
        )
    elif not isinstance(languages_for(main)[0], CFamily):
        raise UnsupportedFeatureError(
            f"the checker {main} is in a language that we cannot adapt for that judge",
            CHECKER_REMEDY,
        )
    if len(python) > MAX_PYTHON_BYTES:
        raise UnsupportedFeatureError(
            f"the Python checker {main} is over {MAX_PYTHON_BYTES:,} bytes", "write it in C++"
        )
    words = "".join(f"{_c_string_literal(argument.encode())}, " for argument in sources.arguments)
    lines = "\n    ".join(map(_c_string_literal, python.splitlines(keepends=True) or [b""]))
    kind = PROTOCOLS[sources.protocol]
    # SCORE and EXIT also cover their variants with other argument orders.
    protocol_name = sources.protocol.name.partition("_")[0]
    settings = (
        f"static const enum Protocol JUDGE = {judge.name}, SPEAKS = {protocol_name};\n"
        f'static const char FILES[] = "{"".join(name[0] for name in kind.arguments)}";\n'
        f"static const enum PartialScore PART = {partial_score.name};\n"
        f"static const double OUT_OF = {full_score!r};\n"
        f"static const char *const ARGUMENTS[] = {{{words}NULL}};\n"
        f"static const char PYTHON_SOURCE[] =\n    {lines};"
    )
    adapter = _read_resource("adapter.c").replace(b"/* SETTINGS */", settings.encode())
    name = f"protocol_adapter{Path(next(iter(checker_files))).suffix}"
    return CheckerSources(checker_files | {name: adapter}, (*sources.parts, name), judge)


def _c_string_literal(text: bytes) -> str:
    """Return bytes as a C string literal. "?" is escaped because it could start a trigraph."""
    plain = (chr(b) if 32 <= b < 127 and b not in b'"\\?' else f"\\{b:03o}" for b in text)
    return f'"{"".join(plain)}"'
