"""Links C and C++ object files into an executable, with the task's grader.cpp if there is one."""

import contextlib
import os
import re

from grader.common.errors import CompileError, GraderError
from grader.languages.build_folder import (
    EXECUTABLE,
    OUTPUT_FOLDER,
    Build,
    try_options_until_one_builds,
)
from grader.languages.c.compiler_flags import (
    BASE_FLAGS,
    CHECK_FLAGS,
    FALLBACK_FOLDER,
    QUOTED_FOLDER,
    CDialect,
    filter_user_flags,
    uses_sanitizers,
)
from grader.languages.c.compilers import supported_standards
from grader.languages.c.entry_points import declaration_advice
from grader.languages.c.headers import QUOTED_INCLUDE
from grader.system.host import system


def link(build: Build, dialect: CDialect, objects: list[str], *, with_kit: bool) -> list[str]:
    """Link the program, and return the linker's command line without the -o option.

    If `with_kit` is true, the task's sources, such as grader.cpp, are compiled and linked in too.
    """
    command = [*build.toolchain.command, *BASE_FLAGS, *dialect.choose_leniency_flags(build)]
    command += _list_grader_sources(build, dialect) if with_kit else []
    command += [*objects, "-I", QUOTED_FOLDER, "-idirafter", FALLBACK_FOLDER, *system.c_libraries]
    command += filter_user_flags(build)
    command += [
        *CHECK_FLAGS[build.checks],
        "-fsanitize=address" if uses_sanitizers(build) else "-s",
    ]
    kit_errors = []
    for standard in supported_standards(build.toolchain, dialect.standards):
        try:
            return _link_statically_if_possible(build, [*command, f"-std={standard}"])
        except CompileError as failure:
            kit_error = re.search(rf"(?m)^{QUOTED_FOLDER}/(.*error: .*)", str(failure))
            if not kit_error:
                if build.driver and "undefined" in str(failure).lower():
                    failure.advice = declaration_advice(build)
                raise
            kit_errors.append(kit_error[1])
    raise GraderError(
        f"a file that the task adds to the program does not compile: {kit_errors[0]}",
        "fix that file in the task, or try another compiler",
    )


def collect_debug_info(build: Build) -> None:
    """Run dsymutil on macOS, so that crash reports have line numbers.

    macOS keeps debug information in the object files, which we delete after the build.
    """
    if dsymutil := system.find_on_path("dsymutil"):
        with contextlib.suppress(CompileError):  # a fault is then reported without a line number
            build.run_command(dsymutil, f"{OUTPUT_FOLDER}/{EXECUTABLE}")


def _list_grader_sources(build: Build, dialect: CDialect) -> list[str]:
    """Return the task's sources to compile, such as grader.cpp. Skip any that are #included."""
    included = {name for text in build.kit.values() for name in QUOTED_INCLUDE.findall(text)}
    names = (name for name in build.kit if os.fsencode(name) not in included)
    return [f"{QUOTED_FOLDER}/{name}" for name in names if name.endswith(dialect.suffixes)]


def _link_statically_if_possible(build: Build, command: list[str]) -> list[str]:
    output = ("-o", f"{OUTPUT_FOLDER}/{EXECUTABLE}")
    if stack := build.stack_options:
        command = [*command, f"-Wl,{','.join(stack)}"]
    if uses_sanitizers(build) or not system.links_statically:  # the sanitizers need dynamic linking
        build.run_command(*command, *output)
        return command
    static_flags, _ = try_options_until_one_builds(
        (["-static"], []), lambda flags: build.run_command(*command, *output, *flags)
    )
    if not static_flags:
        build.notes.append("Static linking failed, so the program uses a little more memory.")
    return [*command, *static_flags]
