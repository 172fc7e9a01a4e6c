"""Precompiles bits/stdc++.h to speed up C++ builds, and decides when that is safe to use."""

import contextlib
import os
import re
import shutil
import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from grader.common.cache import DRAFTS, CacheLease, cache_key, try_exclusive_lock
from grader.common.disk import free_disk_bytes
from grader.common.errors import CompileError, GraderError
from grader.common.fingerprints import list_file_sizes_and_times
from grader.common.frozen import frozen
from grader.common.scratch import scratch_folder
from grader.languages.build_folder import DEBUG_CHECKS, OUTPUT_FOLDER, Build, BuildInputs
from grader.languages.c.compilers import is_clang
from grader.languages.c.headers import STANDARD_HEADERS
from grader.languages.language import Language
from grader.languages.outside_files import find_external_build_files
from grader.languages.toolchains import Toolchain
from grader.sandbox.bubblewrap import Isolation
from grader.sandbox.ulimits import max_file_size_bytes
from grader.sandbox.workspace import Workspace
from grader.system.host import system
from grader.task.task import Task

HEADER = "everything.h"
STDCXX = b"bits/stdc++.h"
HEADER_TEXT = b"#include <%s>\n" % STDCXX
BUILD_SECONDS, BUILD_DISK_BYTES = 120, 512 << 20
# Matches one space, comment or #include at the top of a source. A comment that is continued with a
# backslash does not match.
PREAMBLE_TOKEN = re.compile(
    rb'(?s)\s+|//[^\n\\]*(?=\n)|/\*[^\\]*?\*/|#[ \t]*include[ \t]*[<"](?P<name>[\w./+-]+)[>"]'
)
INCLUDE_GUARD = re.compile(rb"#\s*ifndef\s+(\w*_(?:H|HPP|HEADER)\w*)\s+#\s*define\s+\1\b")
STATE_CHANGING_DIRECTIVE = re.compile(
    rb'#\s*(?:define|undef|include\s*"|pragma(?!\s+once))|_Pragma'
)
# Matches the GCC errors that are caused by the precompiled header, and not by the source.
UNUSABLE_HEADER = r"\bPCH\b|precompiled header|\.gch\b|internal compiler error"

_build_lock = threading.Lock()
_failed_keys: set[str] = set()


def get_precompiled_header(
    language: Language,
    toolchain: Toolchain,
    flags: Sequence[str],
    sources: BuildInputs,
    task: Task,
    workspace: Workspace,
) -> CacheLease | None:
    """Return the cache entry with the precompiled bits/stdc++.h, locked against deletion.

    Return None if the header is unsafe for this source, or is not precompiled yet. The source is
    then compiled normally, which is only slower.
    """
    if not _can_use_header(toolchain, sources):
        return None
    toolchain = replace(toolchain, flags=(), library_paths=())
    outside_stamps = repr(
        list(map(list_file_sizes_and_times, find_external_build_files(toolchain, [HEADER_TEXT])))
    )
    cache, key = (
        workspace.get_cache("headers"),
        cache_key(toolchain.identity, outside_stamps, *flags),
    )
    limits = replace(task.limits, compile_seconds=BUILD_SECONDS)
    header = _HeaderBuild(
        key, language, toolchain, tuple(flags), Task(task.name, limits, task.type)
    )
    with _build_lock:
        if not cache.is_persistent or key in _failed_keys:
            return None
        with contextlib.suppress(OSError, ValueError):
            return CacheLease(cache.entry_path(key))
        if (
            min(
                free_disk_bytes(cache.folder),
                free_disk_bytes(workspace.scratch),
                max_file_size_bytes(),
            )
            < BUILD_DISK_BYTES
        ):
            return None
        # Precompiling takes as long as three builds, so wait until a second build is likely.
        is_edited_often = sources.is_users and sources.checks in (None, *DEBUG_CHECKS)
        if not (is_edited_often or cache.entry_path(f"{key}-wanted").exists()):
            cache.store(f"{key}-wanted", b"")
            return None
        if not workspace.has_many_builds:
            workspace.idle_jobs[key] = partial(
                header.precompile_in_background, workspace.isolation, cache.folder
            )
            return None
        try:
            workspace.announce("Precompiling bits/stdc++.h (needed only once)")
            return cache.lock_or_build_folder(key, partial(header.make, workspace))
        except (CompileError, GraderError, OSError):
            _failed_keys.add(key)
            return None


def _can_use_header(toolchain: Toolchain, sources: BuildInputs) -> bool:
    """Return whether the precompiled header is safe to use with this compiler and this source."""
    if is_clang(toolchain) or toolchain.arguments or not _starts_with_stdcxx(sources):
        return False
    if not system.is_unix:  # the background build needs fork(), and MinGW often crashes on it
        return False
    # The user's library must not have its own bits/ folder. Other flags need no check, because GCC
    # ignores a precompiled header that is incompatible with them.
    return all(
        os.path.isdir(path) and not os.path.isdir(f"{path}/bits")
        for path in toolchain.library_paths
    )


@frozen
class _HeaderBuild:
    """The settings for precompiling bits/stdc++.h into one cache entry."""

    key: str
    language: Language
    toolchain: Toolchain
    flags: tuple[str, ...]
    task: Task

    def make(self, workspace: Workspace, folder: Path) -> dict[str, object]:
        toolchain, sources = self.toolchain, BuildInputs(HEADER, {HEADER: HEADER_TEXT}, HEADER)
        with workspace.open_sandbox(toolchain.visible) as sandbox:
            target = f"{OUTPUT_FOLDER}/{HEADER}.gch"
            build = Build(self.language, sandbox, toolchain, sources, self.task)
            build.run_command(*toolchain.command, *self.flags, "-xc++-header", HEADER, "-o", target)
            shutil.move(sandbox.folder / OUTPUT_FOLDER, folder)
            shutil.move(sandbox.folder / HEADER, folder)
        return {}

    def precompile_in_background(self, isolation: Isolation, cache_folder: Path) -> None:
        """Precompile the header in a background process that outlives the `dreaming` command.

        Do nothing if another process is already precompiling it.
        """
        marker = cache_folder / f"{self.key}-making"
        marker.touch()
        with try_exclusive_lock(marker) as is_free:
            if not is_free:
                return
            with scratch_folder(cache_folder / DRAFTS) as scratch:  # on the cache's own disk
                workspace = Workspace(isolation, scratch)
                workspace.get_cache("headers").lock_or_build_folder(
                    self.key, partial(self.make, workspace)
                )


def _starts_with_stdcxx(sources: BuildInputs) -> bool:
    """Return whether only comments and harmless includes come before #include <bits/stdc++.h>.

    An include is harmless if it is a standard header, or a task's header that defines no macro.
    """
    text, position = sources.files[sources.main], 0
    local_names = {Path(name).name for name in (*sources.files, *sources.kit)}
    while token := PREAMBLE_TOKEN.match(text, position):
        position = token.end()
        if name := (token["name"] or b"").decode():
            if name in sources.kit:
                if STATE_CHANGING_DIRECTIVE.search(
                    INCLUDE_GUARD.sub(b"", sources.kit[name], count=1)
                ):
                    return False
            elif Path(name).name in local_names:
                return False
            elif token["name"] == STDCXX:
                return True
            elif name not in STANDARD_HEADERS.split():
                return False
    return False
