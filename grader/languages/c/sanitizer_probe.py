"""Tests whether the sanitizers work here, by building and running an empty program with them."""

import contextlib

from grader.common.cache import cache_key
from grader.common.errors import CompileError, GraderError
from grader.languages.build_folder import EXECUTABLE, Build, BuildInputs
from grader.languages.c.compiler_flags import FAULT_FLAGS
from grader.languages.language import Language
from grader.sandbox.ulimits import max_address_space_bytes
from grader.sandbox.workspace import Workspace
from grader.task.task import Task

# The leak checker fails in many containers, and debug builds turn it off too.
EMPTY_PROGRAM = b"""#ifdef __cplusplus
extern "C"
#endif
const char *__asan_default_options(void) { return "detect_leaks=0:verify_asan_link_order=0"; }
int main(void) { return 0; }
"""


def sanitizers_work(language: Language, task: Task, workspace: Workspace) -> bool:
    """Return whether an empty program can be built and run with the sanitizers on this machine.

    That fails if their libraries are missing, or under `ulimit -v`. Only a success is cached, so
    installing the libraries takes effect at once.
    """
    toolchain, cache = language.find_toolchain(task), workspace.get_cache("builds")
    key = cache_key(
        EMPTY_PROGRAM, toolchain.identity, workspace.isolation.name, str(max_address_space_bytes())
    )
    if cache.load(key):
        return True
    name = f"empty{language.suffix}"
    with workspace.open_sandbox(toolchain.visible) as sandbox:
        build = Build(
            language, sandbox, toolchain, BuildInputs(name, {name: EMPTY_PROGRAM}, name), task
        )
        with contextlib.suppress(CompileError, GraderError):
            build.run_command(*toolchain.command, *FAULT_FLAGS, name, "-o", EXECUTABLE)
            build.run_command(str(build.folder / EXECUTABLE))
            cache.store(key, b"work")
            return True
    return False
