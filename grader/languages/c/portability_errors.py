"""Suggests fixes for non-portable C and C++ code, which needs Windows or an older compiler."""

import contextlib
import itertools
import os
import re
from collections.abc import Iterator

from grader.common.errors import CompileError, CompileLimitError
from grader.languages.build_folder import Build
from grader.languages.c.compile_step import compiler_command, standards_to_try
from grader.languages.c.compiler_flags import CDialect
from grader.languages.c.headers import MISSING_INCLUDE, STANDARD_HEADERS
from grader.languages.compiler_messages import (
    MAX_SEARCHED_LENGTH,
    is_error_line,
    trim_to_first_error,
)

MISSING_GETS = r"error: (.(std)?(::)?gets. (was not|has not|is not)|.*(identifier|named) .gets\W)"
# These match errors about an identifier with two declarations, and capture the identifier.
AMBIGUOUS_NAME = r"error: reference to .(\w+). is ambiguous"
REDECLARED_NAME = (
    r"error: (?:redefinition of .(\w+). as different kind"  # Clang
    r"|[^(\[]*\b(\w+)(?: ?[(\[].*)?. redeclared as different kind)"  # GCC
)
OLD_STANDARDS = ("gnu++11", "gnu++98")


@contextlib.contextmanager
def adding_portability_advice(build: Build, dialect: CDialect) -> Iterator[None]:
    """Add advice to a `CompileError` raised in the block, if the cause is non-portable code."""
    try:
        yield
    except CompileError as failure:
        if not (isinstance(failure, CompileLimitError) or (build.checks and not build.is_debug)):
            failure.advice = _advise(str(failure), build, dialect) or failure.advice
        raise


def _advise(output: str, build: Build, dialect: CDialect) -> str:
    headline, *later_lines = trim_to_first_error(output, build.display_name).split("\n")
    if include := MISSING_INCLUDE.search(headline):
        return _advise_on_header(include[1] or include[2], build)
    if re.search(r"\b_?_int64\b", headline) or _follows_unsigned_int64(headline, build):
        return "write long long, because __int64 exists only on Windows"
    uses_gets = dialect.is_cpp and re.search(MISSING_GETS, output)
    name = _find_clashing_name(headline, later_lines, build.display_name)
    standard = _find_old_standard(build, dialect) if dialect.is_cpp and (uses_gets or name) else ""
    if uses_gets and (standard or re.search(MISSING_GETS, headline)):
        advice = "use fgets(s, sizeof s, stdin), which keeps the line break: C++14 removed gets()"
        reason = "Older compilers have it"
    elif name:
        advice = f"rename your {name}, because a header that you include also declares that name"
        reason = "Older compilers accept it"
    else:
        return ""
    if standard:
        return f"{advice}. {reason}, so you can grade with --flags -std={standard}"
    return advice


def _find_clashing_name(headline: str, later_lines: list[str], source_name: str) -> str:
    """Return the identifier that both the source and a header declare, or "" if there is none.

    `headline` is the compiler's first error. The notes in `later_lines` locate the declarations.
    """
    if clash := re.search(AMBIGUOUS_NAME, headline[:MAX_SEARCHED_LENGTH]):
        declarations = []
    elif clash := re.search(REDECLARED_NAME, headline[:MAX_SEARCHED_LENGTH]):
        declarations = [headline]  # This error is at one of the declarations.
    else:
        return ""
    before_next_error = itertools.takewhile(lambda line: not is_error_line(line), later_lines)
    declarations += [line for line in before_next_error if ": note: " in line]
    in_source = [line.startswith(f"{source_name}:") for line in declarations]
    return (clash[1] or clash[2]) if any(in_source) and not all(in_source) else ""


def _advise_on_header(name: str, build: Build) -> str:
    """Return advice if a missing header exists in another letter case, or with / in place of \\."""
    standard = STANDARD_HEADERS.split()
    known = [*standard, *(f"{header[1:]}.h" for header in standard if header[0] == "c")]
    known += ["bits/stdc++.h", *build.kit]
    with contextlib.suppress(OSError):
        known += os.listdir(build.source_folder) if build.source_folder else ()
    wanted = re.sub(r"\\+", "/", name).lower()
    right_name = next((header for header in known if header.lower() == wanted), name)
    if right_name == name:
        return ""
    habit = "accepts \\ in a path" if "\\" in name else "ignores letter case in a file name"
    return f"write {right_name}: Windows {habit}, but Linux does not"


def _follows_unsigned_int64(headline: str, build: Build) -> bool:
    """Return whether the error is in "unsigned __int64 x", where compilers blame the name x."""
    place = re.match(rf"{re.escape(build.display_name)}:(\d+):\d+: error: expected", headline)
    line = b"".join(build.main_text.split(b"\n")[int(place[1]) - 1 :][:1]) if place else b""
    return bool(re.search(rb"signed\s+__int64\b", line.partition(b"//")[0]))


def _find_old_standard(build: Build, dialect: CDialect) -> str:
    """Return an older standard, not yet tried, in which the source compiles, or ""."""
    for standard in OLD_STANDARDS:
        if standard not in standards_to_try(build, dialect):
            with contextlib.suppress(CompileError):
                command = compiler_command(build, dialect, standard)
                build.run_command(*command, build.main, "-fsyntax-only")
                return standard
    return ""
