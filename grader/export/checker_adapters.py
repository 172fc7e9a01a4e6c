"""A task's checker or comparison, as sources that speak another judge's protocol."""

import re
from importlib.resources import files
from pathlib import Path

from grader.common.compare import EXACT, WordRules
from grader.common.frozen import frozen
from grader.common.text import without_bom
from grader.export.groups import Part
from grader.export.scripts import Sources, UnportableError, read_sources
from grader.export.writer import InexpressibleError
from grader.formats.program_sources import LIBRARIES
from grader.languages import languages_for
from grader.languages.c.c_family import CFamily
from grader.task.programs import CheckerProgram, CheckerProtocol, Comparison
from grader.task.task import Task
from grader.tasktypes.protocols import PROTOCOLS, CphChecker, ExitCodeChecker

CMS, KATTIS = CheckerProtocol.CMS, CheckerProtocol.KATTIS
# How a checker's text shows that it gives a part of the points, where a protocol lets one tell.
SIGNS_OF_PARTS = {
    CheckerProtocol.TESTLIB: rb"quitp|\b_points\b|[\"']points ",
    CheckerProtocol.UOJ: rb"quitp|\b_points\b|[\"']points ",
    KATTIS: rb"score\w*\.txt|with_score|sys\.argv\[4",
}
MAX_PYTHON_BYTES = 100_000  # as the source is one argument of python3
REMEDY = "name a checker in C, C++ or one Python file in dreaming.yaml"


@frozen
class CheckerSources(Sources):
    """A checker's sources, and how the checker is called."""

    protocol: CheckerProtocol
    arguments: tuple[str, ...] = ()


def arguments_of(task: Task) -> tuple[str, ...]:
    """Return what the checker or the comparison is told for every case."""
    own = task.checker
    every = {case.checker_arguments for case in task.cases}
    if isinstance(own, Comparison):
        every = {(not own.by_lines and each) or own.flags for each in every}
    elif own.protocol not in (CMS, KATTIS):
        return ()
    if len(every) > 1:
        raise InexpressibleError("its checker's arguments, which differ between the cases")
    return every.pop()


def is_native(task: Task, judge: CheckerProtocol) -> bool:
    """Tell whether the judge's own comparison is the task's."""
    if not isinstance(task.checker, Comparison):
        return False
    rules = WordRules.from_flags(arguments_of(task))
    if judge is CMS:
        return task.checker.by_lines and rules == EXACT
    return not (task.checker.by_lines or rules.as_testlib)


def sources_of(task: Task) -> CheckerSources:
    own, arguments = task.checker, arguments_of(task)
    if isinstance(own, CheckerProgram):
        try:
            sources = read_sources(own.code)
        except UnportableError as error:
            raise InexpressibleError(f"the checker {own.code.main.name}: {error}", REMEDY) from None
        return CheckerSources(sources.files, sources.parts, own.protocol, arguments)
    if "space_change_sensitive" in arguments:
        raise InexpressibleError(
            "a comparison that minds spaces", "name a checker in dreaming.yaml"
        )
    flags = (*["by_lines"] * own.by_lines, *arguments)
    return CheckerSources({"compare.cpp": _resource("compare.cpp")}, (), KATTIS, flags)


def _resource(name: str) -> bytes:
    return files(__package__ or "").joinpath("resources").joinpath(name).read_bytes()


def gives_parts(checker: CheckerProgram, sources: CheckerSources) -> bool | None:
    """Tell whether a checker gives a part of a case's points, or return None if nothing shows."""
    if not checker.may_score or checker.must_score:
        return checker.must_score
    if issubclass(PROTOCOLS[checker.protocol], ExitCodeChecker | CphChecker):
        return False
    if not (signs := SIGNS_OF_PARTS.get(checker.protocol)):
        return None
    texts = (text for name, text in sources.files.items() if Path(name).name not in LIBRARIES)
    return any(re.search(signs, text) for text in texts)


def full_score_of(checker: CheckerProgram, task: Task) -> float | None:
    """Return the checker's score for a right output, or None if that depends on the case."""
    if checker.scores_out_of or checker.protocol not in (CheckerProtocol.TESTLIB, KATTIS):
        return checker.scores_out_of or 1
    worths = {case.worth for case in task.cases if case.worth != 0}
    if worths == {None}:
        return None if checker.protocol is KATTIS else 1
    worths.discard(None)  # of the samples
    return worths.pop() if len(worths) == 1 else None


def adapted(
    sources: CheckerSources, judge: CheckerProtocol, part: Part, full_score: float
) -> CheckerSources:
    """Link a checker with the adapter. One in Python goes inside that."""
    main, own, python = sources.main, dict(sources.files), b""
    if main.suffix == ".py" and len(own) == 1:
        python, own = without_bom(own[main.name]), {"main.cpp": b"int main() {}\n"}
    elif not isinstance(languages_for(main)[0], CFamily):
        raise InexpressibleError(f"the checker {main}: we cannot adapt it", REMEDY)
    if len(python) > MAX_PYTHON_BYTES:
        raise InexpressibleError(f"the checker {main}: it is too large", "write it in C++")
    words = "".join(f"{_literal(each.encode())}, " for each in sources.arguments)
    lines = "\n    ".join(map(_literal, python.splitlines(keepends=True) or [b""]))
    kind = PROTOCOLS[sources.protocol]
    # SCORE and EXIT stand for all their orders of arguments.
    speaks = sources.protocol.name.partition("_")[0]
    settings = (
        f"static const enum Protocol JUDGE = {judge.name}, SPEAKS = {speaks};\n"
        f'static const char FILES[] = "{"".join(name[0] for name in kind.arguments)}";\n'
        f"static const enum Part PART = {part.name};\n"
        f"static const double OUT_OF = {full_score!r};\n"
        f"static const char *const ARGUMENTS[] = {{{words}NULL}};\n"
        f"static const char PYTHON_SOURCE[] =\n    {lines};"
    )
    adapter = _resource("adapter.c").replace(b"/* SETTINGS */", settings.encode())
    name = f"protocol_adapter{Path(next(iter(own))).suffix}"
    return CheckerSources(own | {name: adapter}, (*sources.parts, name), judge)


def _literal(text: bytes) -> str:
    """Write bytes as a string in C. A question mark could start a trigraph."""
    plain = (chr(b) if 32 <= b < 127 and b not in b'"\\?' else f"\\{b:03o}" for b in text)
    return f'"{"".join(plain)}"'
