"""A precompiled bits/stdc++.h, for the sources that mean the same with it as without it."""

import contextlib
import os
import re
import shutil
import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from grader.common.cache import DRAFTS, CacheLease, cache_key, unless_held
from grader.common.disk import free_bytes
from grader.common.errors import CompileError, GraderError
from grader.common.fingerprints import stamps
from grader.common.frozen import frozen
from grader.common.scratch import scratch_folder
from grader.languages.build_folder import OUTPUT_FOLDER, Build, Sources
from grader.languages.c.compilers import STANDARD_HEADERS, is_clang
from grader.languages.language import Language
from grader.languages.outside_files import outside_files
from grader.languages.toolchains import Toolchain
from grader.sandbox.bubblewrap import Isolation
from grader.sandbox.ulimits import file_cap
from grader.sandbox.workspace import Workspace
from grader.system.host import system
from grader.task.task import Task

HEADER = "everything.h"
STDCXX = b"bits/stdc++.h"
TEXT = b"#include <%s>\n" % STDCXX
SECONDS_TO_MAKE, BYTES_TO_MAKE = 120, 512 << 20
# One step through the top of a source. A comment that a backslash continues matches nothing.
OPENING = re.compile(
    rb'(?s)\s+|//[^\n\\]*(?=\n)|/\*[^\\]*?\*/|#[ \t]*include[ \t]*[<"](?P<name>[\w./+-]+)[>"]'
)
INCLUDE_GUARD = re.compile(rb"#\s*ifndef\s+(\w*_(?:H|HPP|HEADER)\w*)\s+#\s*define\s+\1\b")
DIRECTIVE = re.compile(rb'#\s*(?:define|undef|include\s*"|pragma(?!\s+once))|_Pragma')
# How GCC tells that it is the header that it cannot use, and no fault of the source.
UNUSABLE_HEADER = r"\bPCH\b|precompiled header|\.gch\b|internal compiler error"

_build_lock = threading.Lock()
_failed_keys: set[str] = set()


def precompiled_header(
    language: Language,
    toolchain: Toolchain,
    flags: Sequence[str],
    sources: Sources,
    task: Task,
    workspace: Workspace,
) -> CacheLease | None:
    """Get the header, or None if it does not apply or is not there yet, which costs only time."""
    if is_clang(toolchain) or toolchain.arguments or not _starts_with_stdcxx(sources):
        return None
    if not system.is_unix:  # a fork makes it, and MinGW's compiler is apt to crash on it
        return None
    # GCC itself passes over the header if other flags do not suit it.
    if any(not os.path.isdir(at) or os.path.isdir(f"{at}/bits") for at in toolchain.library_paths):
        return None
    toolchain = replace(toolchain, flags=(), library_paths=())
    outside = repr(list(map(stamps, outside_files(toolchain, [TEXT]))))
    cache, key = workspace.cache("headers"), cache_key(toolchain.identity, outside, *flags)
    limits = replace(task.limits, compile_seconds=SECONDS_TO_MAKE)
    header = _HeaderBuild(
        key, language, toolchain, tuple(flags), Task(task.name, limits, task.type)
    )
    with _build_lock:
        if not cache.lasts or key in _failed_keys:
            return None
        with contextlib.suppress(OSError, ValueError):
            return CacheLease(cache.entry(key))
        if min(free_bytes(cache.folder), free_bytes(workspace.scratch), file_cap()) < BYTES_TO_MAKE:
            return None
        # Making it takes as long as three builds, so it waits until a second one is in sight.
        if not ((sources.is_users and not sources.checks) or cache.entry(f"{key}-wanted").exists()):
            cache.keep(f"{key}-wanted", b"")
            return None
        if not workspace.has_many_builds:
            workspace.idle_jobs[key] = partial(
                header.make_in_background, workspace.isolation, cache.folder
            )
            return None
        try:
            workspace.announce("Precompiling bits/stdc++.h, this once")
            return cache.hold(key, partial(header.make, workspace))
        except (CompileError, GraderError, OSError):
            _failed_keys.add(key)
            return None


@frozen
class _HeaderBuild:
    key: str
    language: Language
    toolchain: Toolchain
    flags: tuple[str, ...]
    task: Task

    def make(self, workspace: Workspace, folder: Path) -> dict[str, object]:
        toolchain, sources = self.toolchain, Sources(HEADER, {HEADER: TEXT}, HEADER)
        with workspace.sandbox(toolchain.visible) as sandbox:
            target = f"{OUTPUT_FOLDER}/{HEADER}.gch"
            build = Build(self.language, sandbox, toolchain, sources, self.task)
            build.run(*toolchain.command, *self.flags, "-xc++-header", HEADER, "-o", target)
            shutil.move(sandbox.folder / OUTPUT_FOLDER, folder)
            shutil.move(sandbox.folder / HEADER, folder)
        return {}

    def make_in_background(self, isolation: Isolation, cache_folder: Path) -> None:
        """Make it outside any command, unless another process is doing that."""
        marker = cache_folder / f"{self.key}-making"
        marker.touch()
        with unless_held(marker) as is_free:
            if not is_free:
                return
            with scratch_folder(cache_folder / DRAFTS) as scratch:  # on the cache's own disk
                workspace = Workspace(isolation, scratch)
                workspace.cache("headers").hold(self.key, partial(self.make, workspace))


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
