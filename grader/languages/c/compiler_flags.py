"""The flags that C and C++ sources are compiled and linked with."""

from grader.common.frozen import frozen
from grader.languages.build_folder import Build, RuntimeChecks
from grader.languages.c.compilers import MIN_VERSION_FOR_OLD_C_FLAGS, major_version
from grader.languages.toolchains import Toolchain
from grader.system.host import system

BASE_FLAGS = ("-DEVAL", "-O2", "-pipe", *system.c_flags)
WARNING_FLAGS = ("-Wall", "-Wno-sign-compare", "-Wno-unused")
LIBRARY_ASSERTION_FLAGS = (
    "-D_GLIBCXX_ASSERTIONS",
    "-D_LIBCPP_HARDENING_MODE=_LIBCPP_HARDENING_MODE_FAST",
)
# Undefined behaviour that is harmless in practice is not checked, since its report would hide the
# real fault.
FAULT_FLAGS = (
    *("-O0", "-g1", "-fsanitize=address,undefined,float-cast-overflow"),
    "-fno-sanitize=shift-base,vla-bound,alignment,nonnull-attribute,vptr",
    *("-fno-sanitize-recover=all", *LIBRARY_ASSERTION_FLAGS),
)
# -DLOCAL is added separately, so that FAULTS and DEBUG share one precompiled header.
CHECK_FLAGS = {
    None: (),
    RuntimeChecks.STACK: ("-g1",),
    RuntimeChecks.FAULTS: FAULT_FLAGS,
    RuntimeChecks.DEBUG: FAULT_FLAGS,
    RuntimeChecks.DEBUG_WITHOUT_SANITIZERS: LIBRARY_ASSERTION_FLAGS,
}

# The folder in the build folder that holds the task's files and our own.
TASK_FILES_FOLDER = "task-files"
# The task's headers are copied once for each way to include them: with quotes, with angle brackets
# and with -include. The compiler's dependency file then shows which way the source used.
QUOTED_FOLDER, ANGLED_FOLDER, FORCED_FOLDER = (
    f"{TASK_FILES_FOLDER}/{way}" for way in ("quoted", "angled", "forced")
)
FALLBACK_FOLDER = f"{TASK_FILES_FOLDER}/last-resort"  # searched after the system's headers
WEAK_MAIN_HEADER = f"{TASK_FILES_FOLDER}/weak-main.h"
OBJECT_FILE = "solution.o"
DEPENDENCY_FILE = "solution.d"


@frozen
class CDialect:
    """The settings in which a C build differs from a C++ build."""

    name: str
    is_cpp: bool
    suffixes: tuple[str, ...]
    standards: tuple[str, ...]  # in the order to try them, starting with the one that CMS uses
    leniency_flags: tuple[str, ...]  # make a new compiler accept old code

    def find_requested_standard(self, toolchain: Toolchain) -> str:
        """Return the last standard of this language that --flags names, or ""."""
        named = (flag[5:] for flag in reversed(toolchain.flags) if flag.startswith("-std="))
        return next((name for name in named if ("++" in name) == self.is_cpp), "")

    def first_standard(self, toolchain: Toolchain) -> str:
        """Return the standard that most sources get, and that bits/stdc++.h is precompiled for."""
        return self.find_requested_standard(toolchain) or self.standards[0]

    def choose_leniency_flags(self, build: Build) -> tuple[str, ...]:
        """Return flags that make a new compiler accept old C code, or () for an old compiler."""
        is_recent = major_version(build.toolchain) >= MIN_VERSION_FOR_OLD_C_FLAGS
        return self.leniency_flags if is_recent and not warnings_are_errors(build) else ()


def warnings_are_errors(build: Build) -> bool:
    """Return whether --flags has -Werror. We then add no flag that changes the warnings."""
    return "-Werror" in build.toolchain.flags


def uses_sanitizers(build: Build) -> bool:
    return build.checks not in (None, RuntimeChecks.DEBUG_WITHOUT_SANITIZERS)


def filter_user_flags(build: Build) -> list[str]:
    """Return the flags from --flags, except -std and any that would turn off run-time checks."""
    left_out = ["-std="]
    left_out += ("-O", "-fsanitize", "-static") if uses_sanitizers(build) else ()
    left_out += ("-DNDEBUG", "-DONLINE_JUDGE") if build.is_debug else ()
    return [flag for flag in build.toolchain.flags if not flag.startswith(tuple(left_out))]
