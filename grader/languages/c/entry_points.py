"""Finds out whether a compiled C or C++ source defines main(), the task's function, or both."""

import re
import shutil

from grader.common.errors import CompileError
from grader.common.text import join_few
from grader.languages.build_folder import Build
from grader.languages.c.compiler_flags import OBJECT_FILE, TASK_FILES_FOLDER
from grader.languages.toolchains import find_tool
from grader.system.host import system
from grader.task.task import MIB

SYSTEM_TOOLS = "/usr/bin"


def clashes_with_header(failure: CompileError) -> bool:
    """Return whether a compile error is a conflict with a declaration in the task's header."""
    return bool(re.search(rf"{TASK_FILES_FOLDER}/\S+: note: (previous|old)", str(failure)))


def declaration_advice(build: Build) -> str:
    """Return advice that shows how to declare the function that a solution must define."""
    if signature := build.task.rules.signature:
        return f"declare the function as {signature.declarations['.c']}"
    headers = [name for name in build.kit if name.endswith((".h", ".hpp"))]
    return f"define the functions that {join_few(headers) or build.driver} declares, and no main"


def find_entry_points(build: Build, agrees_with_header: bool) -> tuple[bool, bool]:
    """Return two booleans: the source defines the task's function, and it defines main().

    Raise `CompileError` if the source defines neither, provided that we know the function's name.
    """
    # Use the object file's symbols, since the source may have either name in a comment or an #if.
    listing, functions = _read_symbols(build)
    has_main = not functions.isdisjoint(("main", "_main"))
    signature = build.task.rules.signature
    if not signature:
        driver_has_main = re.search(rb"\bmain\s*\(", build.kit.get(build.driver, b""))
        return bool(driver_has_main) or not has_main, has_main
    is_function = not functions.isdisjoint((signature.function, f"_{signature.function}"))
    if is_function and not agrees_with_header:  # the C linker does not compare parameter types
        call = rf"{signature.function}\s*\((?:[^(),]*,){{{signature.arity - 1}}}[^(),]*\)"
        is_function = bool(re.search(call.encode(), build.main_text))
    mismatch = ""
    if not (is_function and agrees_with_header) and signature.function in listing:
        mismatch = f"{signature.function}'s result or parameter types differ from the task's"
    if not (is_function or has_main):
        cause = mismatch or f"it defines neither main nor {signature.function}"
        raise CompileError(f"{build.display_name}: error: {cause}", declaration_advice(build))
    if mismatch:
        build.warnings.insert(0, f"{build.display_name}: {mismatch}; {declaration_advice(build)}")
    return is_function, has_main


def _read_symbols(build: Build) -> tuple[str, set[str]]:
    """Return the object file's symbol listing, and the global functions that the file defines."""
    # readelf is faster: nm loads every linker plug-in, and LLVM's takes a tenth of a second.
    if system.has_supervisor and (readelf := shutil.which("readelf", path=SYSTEM_TOOLS)):
        listing = build.run_command(readelf, "-sW", OBJECT_FILE, max_output_bytes=16 * MIB)
        defined = re.findall(r"(?m) FUNC +(?:GLOBAL|WEAK) .* \d+ (\S+)$", listing)
        if defined:  # if empty, the file may contain only code for link-time optimisation
            return "\n".join(re.findall(r" (?:GLOBAL|WEAK) .*", listing)), set(defined)
    listing = build.run_command(
        find_tool("nm", "binutils"), "-gP", OBJECT_FILE, max_output_bytes=16 * MIB
    )
    return listing, set(re.findall(r"(?m)^(\S+) [TW] ", listing))
