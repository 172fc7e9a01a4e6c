"""Telling how a compiled C or C++ source wants to be called and fed."""

import re
import shutil

from grader.common.errors import CompileError
from grader.common.text import listed
from grader.languages.build_folder import Build
from grader.languages.c.compiler_flags import OBJECT_FILE, TASK_FILES_FOLDER
from grader.languages.toolchains import find_tool
from grader.system.host import system
from grader.task.task import MIB

SYSTEM_TOOLS = "/usr/bin"


def clashes_with_header(failure: CompileError) -> bool:
    """Tell whether an error's note points at the header's declaration."""
    return bool(re.search(rf"{TASK_FILES_FOLDER}/\S+: note: (previous|old)", str(failure)))


def declaration_advice(build: Build) -> str:
    if signature := build.task.rules.signature:
        return f"declare it as {signature.declarations['.c']}"
    headers = [name for name in build.kit if name.endswith((".h", ".hpp"))]
    return f"define the functions that {listed(headers) or build.driver} declares, and no main"


def find_entry_points(build: Build, agrees_with_header: bool) -> tuple[bool, bool]:
    """Tell whether it defines the task's function, and main. Raise `CompileError` for neither."""
    # The symbols decide, since the text may hold either name in a comment or under an #if.
    listing, functions = _symbols(build)
    has_main = not functions.isdisjoint(("main", "_main"))
    signature = build.task.rules.signature
    if not signature:
        drives = re.search(rb"\bmain\s*\(", build.kit.get(build.driver, b""))
        return bool(drives) or not has_main, has_main
    is_function = not functions.isdisjoint((signature.function, f"_{signature.function}"))
    if is_function and not agrees_with_header:  # C links by name alone
        call = rf"{signature.function}\s*\((?:[^(),]*,){{{signature.arity - 1}}}[^(),]*\)"
        is_function = bool(re.search(call.encode(), build.main_text))
    mismatch = ""
    if not (is_function and agrees_with_header) and signature.function in listing:
        mismatch = f"{signature.function}'s result or parameter types differ from the task's"
    if not (is_function or has_main):
        cause = mismatch or f"found neither main nor {signature.function}"
        raise CompileError(f"{build.display_name}: error: {cause}", declaration_advice(build))
    if mismatch:
        build.warnings.insert(0, f"{build.display_name}: {mismatch}; {declaration_advice(build)}")
    return is_function, has_main


def _symbols(build: Build) -> tuple[str, set[str]]:
    """Return a listing of the object's symbols, and the global functions that it defines."""
    # nm first loads every linker plug-in, and LLVM's takes a tenth of a second.
    if system.has_supervisor and (readelf := shutil.which("readelf", path=SYSTEM_TOOLS)):
        listing = build.run(readelf, "-sW", OBJECT_FILE, max_output_bytes=16 * MIB)
        defined = re.findall(r"(?m) FUNC +(?:GLOBAL|WEAK) .* \d+ (\S+)$", listing)
        if defined:  # else it may hold only code for link-time optimisation
            return "\n".join(re.findall(r" (?:GLOBAL|WEAK) .*", listing)), set(defined)
    listing = build.run(find_tool("nm", "binutils"), "-gP", OBJECT_FILE, max_output_bytes=16 * MIB)
    return listing, set(re.findall(r"(?m)^(\S+) [TW] ", listing))
