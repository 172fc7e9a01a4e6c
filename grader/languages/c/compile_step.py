"""Compiles C and C++ sources to object files, trying one language standard after another."""

import contextlib
import os
import re
from collections.abc import Iterator
from functools import partial

from grader.common.errors import CompileError, CompileLimitError, NoRetryCompileError
from grader.common.frozen import frozen
from grader.languages.build_folder import Build, try_options_until_one_builds
from grader.languages.c import precompiled
from grader.languages.c.compiler_flags import (
    ANGLED_FOLDER,
    BASE_FLAGS,
    CHECK_FLAGS,
    DEPENDENCY_FILE,
    FALLBACK_FOLDER,
    FORCED_FOLDER,
    OBJECT_FILE,
    QUOTED_FOLDER,
    WARNING_FLAGS,
    WEAK_MAIN_HEADER,
    CDialect,
    filter_user_flags,
    warnings_are_errors,
)
from grader.languages.c.compilers import (
    CLANG_LENIENCY_FLAGS,
    is_clang,
    make_fallback_stdcxx_header,
    raise_if_needs_gcc_library,
    supported_standards,
)
from grader.languages.c.entry_points import clashes_with_header, declaration_advice
from grader.languages.c.headers import MISSING_INCLUDE
from grader.languages.c.typos import is_typo
from grader.system.host import system

UNDECLARED_NAME = r"not declared|undeclared|not a member of|no member named|name a type"


@frozen
class Compilation:
    """A successful compilation of the main source file."""

    command: list[str]  # the compiler's command line, without the output options
    agrees_with_header: bool  # whether the source also compiles with the task's header included


def write_task_files(build: Build) -> None:
    """Write the task's files, such as grader.cpp, and our bits/stdc++.h into the build folder."""
    for folder in (QUOTED_FOLDER, ANGLED_FOLDER, FORCED_FOLDER):
        build.write_grader_files(folder)
    build.write_file(f"{FALLBACK_FOLDER}/bits/stdc++.h", make_fallback_stdcxx_header())
    build.write_file(WEAK_MAIN_HEADER, b"#pragma weak main\n")


def standards_to_try(build: Build, dialect: CDialect) -> tuple[str, ...]:
    """Return the language standards to try, in order. If the user gave -std, try only that one."""
    supported = supported_standards(build.toolchain, dialect.standards)
    requested = dialect.find_requested_standard(build.toolchain)
    return (requested,) if requested else supported[:1] if build.strict else supported


def compiler_command(
    build: Build, dialect: CDialect, standard: str, *first_options: str
) -> list[str]:
    """Return the compiler's command line, without the source file and the output options."""
    command = [*build.toolchain.command, *first_options, f"-std={standard}"]
    command += [
        *BASE_FLAGS,
        *(() if warnings_are_errors(build) else WARNING_FLAGS),
        *dialect.choose_leniency_flags(build),
        *CHECK_FLAGS[build.checks],
    ]
    command += ["-DONLINE_JUDGE"] if build.defines_online_judge else []
    command += ["-DLOCAL"] if build.is_debug else []
    command += filter_user_flags(build)
    if is_clang(build.toolchain):
        command += CLANG_LENIENCY_FLAGS
    elif build.driver:
        command += ["-include", WEAK_MAIN_HEADER] if _has_weak_main(build) else []
    elif b"testlib.h" in build.main_text and not (build.parts or build.kit):
        # A checker or generator uses little of testlib. This flag skips compiling the rest.
        command += ["-fwhole-program"]
    command += ["-iquote", QUOTED_FOLDER, "-I", ANGLED_FOLDER, "-idirafter", FALLBACK_FOLDER]
    command += (word for path in build.toolchain.quote_folders for word in ("-iquote", path))
    return [*command, "-idirafter", os.path.dirname(build.main) or "."]


def compile_main(build: Build, dialect: CDialect) -> tuple[str, Compilation]:
    """Compile the main source file, and return the first standard that works and the result."""
    try:
        return try_options_until_one_builds(
            standards_to_try(build, dialect), partial(_compile_with_standard, build, dialect)
        )
    except CompileError as failure:
        raise_if_needs_gcc_library(failure, build.toolchain)
        judge_standard = dialect.standards[0]
        is_old = supported_standards(build.toolchain, dialect.standards)[0] != judge_standard
        if is_old and not MISSING_INCLUDE.search(str(failure)):
            failure.advice = failure.advice or (
                f"if the code is right, install a newer compiler: the judge uses {judge_standard},"
                f" which {build.toolchain.label} does not support"
            )
        return _retry_with_all_headers(build, dialect, failure)


def compile_other_sources(build: Build, command: list[str]) -> Iterator[str]:
    """Compile each source file other than the main one, and yield the object files' names.

    `command` is the compiler command that worked for the main file.
    """
    flags = [word for word in command if word != build.main]
    for number, part in enumerate(build.parts):
        build.run_command(*flags, f"./{part}", "-MD", "-c", "-o", f"part-{number}.o")
        yield f"part-{number}.o"


def disable_solution_main(build: Build, command: list[str]) -> None:
    """Make the linker use main() from the task's grader, although the solution defines one too."""
    if not _has_weak_main(build):
        build.run_command(
            *command, *_make_output_options(build), "-Dmain=demo_main_that_is_not_run"
        )


def _compile_with_standard(build: Build, dialect: CDialect, standard: str) -> Compilation:
    """Compile with one standard. Raise `NoRetryCompileError` if no other standard could help."""
    if not dialect.is_cpp or standard != dialect.first_standard(build.toolchain):
        return _compile_to_object(build, dialect, standard)
    header = build.precompiled and build.precompiled / precompiled.HEADER
    header_options = ["-include", str(header), "-fpch-preprocess"] if header else []
    try:
        return _compile_to_object(build, dialect, standard, *header_options)
    except CompileLimitError:
        raise
    except CompileError as failure:
        if header_options and re.search(precompiled.UNUSABLE_HEADER, str(failure)):
            return _compile_to_object(build, dialect, standard)
        if is_typo(str(failure), build):
            raise NoRetryCompileError(str(failure), failure.advice) from None
        raise


def _retry_with_all_headers(
    build: Build, dialect: CDialect, failure: CompileError
) -> tuple[str, Compilation]:
    """Retry a task author's C++ source with bits/stdc++.h included, or else raise `failure`.

    Old sources often lack an #include that the compilers of their time did not need.
    """
    may_retry = dialect.is_cpp and not (build.is_users or build.strict)
    if may_retry and re.search(UNDECLARED_NAME, str(failure)):
        with contextlib.suppress(CompileError):
            return try_options_until_one_builds(
                supported_standards(build.toolchain, dialect.standards),
                lambda standard: _compile_to_object(
                    build, dialect, standard, "-include", "bits/stdc++.h"
                ),
            )
    raise failure


def _compile_to_object(
    build: Build, dialect: CDialect, standard: str, *first_options: str
) -> Compilation:
    """Compile the main source file to an object file.

    If the task has a header that declares the solution's function, the header is force-included to
    check the function's types. If that causes a conflict, the source is compiled without the
    header.
    """
    command = [*compiler_command(build, dialect, standard, *first_options), build.main]
    if not build.task.rules.signature:
        build.run_compiler(*command, *_make_output_options(build))
        return Compilation(command, agrees_with_header=True)
    with_header = [*command, "-include", f"{FORCED_FOLDER}/{build.task.rules.signature.header}"]
    try:
        build.run_compiler(*with_header, *_make_output_options(build))
        return Compilation(with_header, agrees_with_header=True)
    except CompileError as failure:
        if isinstance(failure, CompileLimitError) or not clashes_with_header(failure):
            raise
    try:  # a whole program may use the function's name for something else
        build.run_compiler(*command, *_make_output_options(build))
    except CompileError as failure:
        if clashes_with_header(failure):
            failure.advice = failure.advice or declaration_advice(build)
        raise
    return Compilation(command, agrees_with_header=False)


def _make_output_options(build: Build) -> tuple[str, ...]:
    # -MMD omits the headers in -isystem folders, where the user's library may be.
    return "-MD" if build.source_folder else "-MMD", "-MF", DEPENDENCY_FILE, "-c", "-o", OBJECT_FILE


def _has_weak_main(build: Build) -> bool:
    """Return whether the solution's main() is a weak symbol, which the task's main() overrides."""
    return system.is_unix and not is_clang(build.toolchain)
