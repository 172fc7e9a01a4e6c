"""Warns about C and C++ code that compiles here, but would fail on CMS or fail silently."""

import os
import re

from grader.common.errors import CompileError
from grader.common.text import join_few
from grader.languages.build_folder import Build
from grader.languages.c.compiler_flags import (
    ANGLED_FOLDER,
    DEPENDENCY_FILE,
    QUOTED_FOLDER,
)
from grader.sandbox.untrusted_files import read_plain_file
from grader.system.host import system
from grader.task.task import MIB

# A source with none of these words gets no hint, unless the task requires files.
HINT_CLUE = rb"f(re)?open|ifstream|I64|\brand\b|\bsystem\b"


def check_includes(build: Build, *, needs_header: bool) -> None:
    """Report mistakes in #include lines that would be compile errors on CMS, the IOI's judge.

    These are including a local file, and omitting the task's header or putting it in angle
    brackets.
    """
    signature = build.task.rules.signature
    included = os.fsdecode(read_plain_file(build.folder / DEPENDENCY_FILE, MIB)).replace("\\ ", " ")
    has_c_linkage = any(b'extern "C"' in text for text in build.files.values())
    if angled := re.search(rf"{ANGLED_FOLDER}/(\S+)", included):
        build.report_cms_violation(
            "it includes the task's header in angle brackets", f'write #include "{angled[1]}"'
        )
    elif signature and needs_header and f"{QUOTED_FOLDER}/" not in included and not has_c_linkage:
        header = signature.header
        build.report_cms_violation(f"it does not include {header}", f'add #include "{header}"')
    if build.is_debug:  # a header behind #ifdef LOCAL is not needed on the judge
        return
    names = (os.path.basename(name) for name in build.files if name != build.main)
    local_paths = re.sub(r"(?<!\S)(/|\w:)\S+", "", included)  # without the system's headers
    if used := [name for name in names if re.search(rf"[\s/]{re.escape(name)}\s", local_paths)]:
        build.report_cms_violation(
            f"it includes {join_few(used)}",
            "inline it with dreaming bundle",
        )


def depends_on_online_judge(build: Build, command: list[str]) -> bool:
    """Return whether ONLINE_JUDGE, which CMS does not define, changes the preprocessed source."""

    def preprocessed(*flags: str) -> bytes:
        build.run_command(*command, *flags, "-E", "-P", "-o", "solution.i")
        return read_plain_file(build.folder / "solution.i", 64 * MIB)

    mentioned = any(b"ONLINE_JUDGE" in text for text in build.files.values())
    if not (mentioned and build.task.rules.meant_for_cms and build.task.defines_online_judge):
        return False
    try:
        return preprocessed("-UONLINE_JUDGE").split() != preprocessed().split()
    except CompileError:  # for example, it includes a debug header that only its author has
        return True


def add_source_hints(build: Build, command: list[str], *, is_function: bool) -> None:
    """Add hints about wrong file names and habits from Windows to the build's warnings.

    `command` runs the compiler. It is used to leave out the code that is not compiled.
    """
    streams = build.task.streams
    needs_files = not (streams.stdin and streams.stdout)
    has_clue = any(re.search(HINT_CLUE, text) for text in build.files.values())
    if not (build.wants_hints and (needs_files or has_clue)):
        return
    from grader.languages.c.active_code import preprocess, without_unused_functions
    from grader.languages.c.standard_streams import find_abandoned_streams, find_mismatched_reopen
    from grader.languages.c.windows_habits import find_windows_habits

    if (code := preprocess(build, command)) is None:
        return
    if not (is_function or build.parts):  # or else another file may call any function
        code = without_unused_functions(code)
    build.add_hints(find_windows_habits(code, build.display_name) if system.is_unix else [])
    build.add_hints(
        find_abandoned_streams(code, build) or find_mismatched_reopen(code, build.display_name)
    )
    build.add_required_file_hints(code, is_function=is_function)
