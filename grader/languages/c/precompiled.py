"""A precompiled bits/stdc++.h, for the sources that mean the same with it as without it."""

import re
import shutil
import threading
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from grader.cache import CacheLease, cache_key
from grader.errors import CompileError, GraderError
from grader.fingerprints import stamps
from grader.languages.base import Language
from grader.languages.build import OUTPUT_FOLDER, Build, Sources
from grader.languages.c.compilers import STANDARD_HEADERS, is_clang
from grader.languages.outside_files import outside_files
from grader.languages.toolchains import Toolchain
from grader.sandbox.workspace import Workspace
from grader.task.task import Task

HEADER = "everything.h"
STDCXX = b"bits/stdc++.h"
SECONDS_TO_MAKE = 120
# One step through the top of a source. A comment that a backslash continues matches nothing.
OPENING = re.compile(
    rb'(?s)\s+|//[^\n\\]*(?=\n)|/\*[^\\]*?\*/|#[ \t]*include[ \t]*[<"](?P<name>[\w./+-]+)[>"]'
)
INCLUDE_GUARD = re.compile(rb"#\s*ifndef\s+(\w*_(?:H|HPP|HEADER)\w*)\s+#\s*define\s+\1\b")
DIRECTIVE = re.compile(rb'#\s*(?:define|undef|include\s*"|pragma(?!\s+once))|_Pragma')
# How GCC tells that it is the header that it cannot use, and no fault of the source.
UNUSABLE = re.compile(r"\bPCH\b|precompiled header|\.gch\b|internal compiler error")

_making = threading.Lock()
_failed: set[str] = set()


def precompiled_header(
    language: Language,
    toolchain: Toolchain,
    flags: Sequence[str],
    sources: Sources,
    task: Task,
    workspace: Workspace,
) -> CacheLease | None:
    """Get the header, or None if it does not apply or cannot be made, which costs only time."""
    if is_clang(toolchain) or toolchain.arguments or not _starts_with_stdcxx(sources):
        return None
    text = b"#include <%s>\n" % STDCXX
    outside = repr(list(map(stamps, outside_files(toolchain, [text]))))
    cache, key = workspace.cache("headers"), cache_key(toolchain.identity, outside, *flags)

    def make(folder: Path) -> dict[str, object]:
        header = Sources(HEADER, {HEADER: text}, HEADER)
        patient = replace(task, limits=replace(task.limits, compile_seconds=SECONDS_TO_MAKE))
        workspace.announce("Precompiling bits/stdc++.h, this once")
        with workspace.runner(toolchain.visible) as runner:
            target = f"{OUTPUT_FOLDER}/{HEADER}.gch"
            build = Build(language, runner, toolchain, header, patient)
            build.run(*toolchain.command, *flags, "-xc++-header", HEADER, "-o", target)
            shutil.move(runner.folder / OUTPUT_FOLDER, folder)
            shutil.move(runner.folder / HEADER, folder)
        return {}

    with _making:
        if not cache.lasts or key in _failed:
            return None
        # Making it takes as long as three builds, so it waits until a second one is in sight.
        was_wanted = any(cache.entry(name).exists() for name in (key, f"{key}-wanted"))
        if not ((sources.is_users and not sources.checks) or was_wanted):
            cache.keep(f"{key}-wanted", b"")
            return None
        try:
            return cache.hold(key, make)
        except (CompileError, GraderError, OSError):
            _failed.add(key)
            return None


def _starts_with_stdcxx(sources: Sources) -> bool:
    """Tell whether only comments, and headers that set nothing, come before bits/stdc++.h."""
    text, at = sources.files[sources.main], 0
    own = {Path(name).name for name in (*sources.files, *sources.kit)}
    while step := OPENING.match(text, at):
        at = step.end()
        if name := (step["name"] or b"").decode():
            if name in sources.kit:
                if DIRECTIVE.search(INCLUDE_GUARD.sub(b"", sources.kit[name], count=1)):
                    return False
            elif Path(name).name in own:
                return False
            elif step["name"] == STDCXX:
                return True
            elif name not in STANDARD_HEADERS.split():
                return False
    return False
