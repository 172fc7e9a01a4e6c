"""Warns about C and C++ code that compiles here, but would fail on CMS or fail silently."""

import os
import re

from grader.common.errors import CompileError
from grader.common.text import join_few
from grader.languages.build_folder import Build
from grader.languages.c.compiler_flags import (
    ANGLED_FOLDER,
    DEPENDENCY_FILE,
    OBJECT_FILE,
    QUOTED_FOLDER,
)
from grader.languages.io_files import candidate_input_names
from grader.sandbox.untrusted_files import read_plain_file
from grader.task.task import MIB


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


def warn_of_wrong_input_file(build: Build) -> None:
    """Warn if the source calls freopen() on an input file that the task does not provide.

    Such a call fails silently, and the program then reads nothing.
    """
    streams = build.task.streams
    input_names = list(streams.input_names)
    if streams.takes_any_input:
        input_names = candidate_input_names(build.files.values(), input_names)
    reopen = rb'(?m)^(?:(?!\bif\b).)*?freopen\s*\(\s*"([^"\n\\]+)"\s*,\s*"r'
    for match in re.finditer(reopen, build.main_text):
        name = os.fsdecode(match[1])
        # Code that an #if removes leaves no strings in the object file.
        in_use = match[1] + b"\0" in read_plain_file(build.folder / OBJECT_FILE, 64 * MIB)
        is_provided = name.removeprefix("./") in input_names
        if in_use and not is_provided and build.main_text.count(match[1]) == 1:
            line = build.main_text.count(b"\n", 0, match.start()) + 1
            build.warnings.insert(
                0,
                f"{build.display_name}:{line}: it reads {name}, but the input is on"
                f" {streams.input_places}",
            )
            return
