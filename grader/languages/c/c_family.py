"""The languages C and C++. A solution is a whole program, or only the task's function."""

import glob
import os
import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

from grader.common.cache import CacheLease
from grader.files.entries import relative_name
from grader.languages.build_folder import (
    Build,
    BuildInputs,
    BuildResult,
    RuntimeChecks,
    read_companion_files,
    sanitize_stem,
)
from grader.languages.c.compiler_flags import BASE_FLAGS, CHECK_FLAGS, CDialect
from grader.languages.c.compilers import (
    OLD_C_FLAGS,
    find_compiler,
)
from grader.languages.c.crashes import parse_crash_report, parse_sanitized_crash_report
from grader.languages.c.headers import (
    HEADER_ENDINGS,
    MISSING_INCLUDE,
    includes_only_standard_headers,
    read_sources_and_headers,
)
from grader.languages.c.symbols import outline
from grader.languages.executable import Program
from grader.languages.language import Language
from grader.languages.mistakes import Mistake
from grader.languages.outline import SourceOutline
from grader.languages.sanitizers import SANITIZER_ENVIRONMENT
from grader.languages.toolchains import Toolchain
from grader.languages.traces import CrashReport
from grader.sandbox.workspace import Workspace
from grader.system.host import system
from grader.task.programs import ProgramFiles, UserBuildSettings
from grader.task.task import Task

WINDOWS_HEADERS = {"conio.h", "windows.h", "intrin.h", "io.h", "tchar.h", "stdafx.h", "pch.h"}
# Warnings about style are left out, because a failed solution needs hints about its bug.
FAULT_WARNINGS = (
    r"^(?!.*(with no type|defaults to)).*\[-Wreturn-type\]",  # main() with no type is harmless
    r"\[-W(array-bounds|aggressive-loop|stringop-overflow|fortify-source)",
    r"\[-W(sometimes-)?uninitialized\]",
    r"\[-W(overflow|constant-conversion|integer-overflow|shift-count|div|literal-conversion)",
    r"\[-Wformat=?\]|\[-W(int-conversion|incompatible-pointer|sizeof-|memset-)",
    r"\[-W(return-local-addr|return-stack-address|dangling-pointer|use-after-free)",
    r"\[-W(sequence-point|unsequenced|infinite-recursion)",
    r"assignment (used as truth value|as a condition)|\[-Wbool-compare\]",
    r"\[-Wmaybe-uninitialized\]",
)
FLAG_THAT_READS_NO_FILE = r"-([DUOgm]|std=|W(?![alp],)|fsanitize=)"  # such as -O2 or -DLOCAL


class CFamily(Language):
    """The base class of the languages C and C++."""

    compiler_variable: str  # the environment variable that may name the compiler
    standards: tuple[str, ...]  # as in `CDialect`
    leniency_flags: tuple[str, ...] = ()
    is_cpp = False

    has_parts = True
    has_checks = system.has_sanitizers
    checked_environment = SANITIZER_ENVIRONMENT
    debug_summary = "sanitizers are on, and LOCAL is defined instead of ONLINE_JUDGE"
    build_files = r"CMakeLists\.txt|.*\.(gch|pch|cbp|depend|layout|dev|vcxproj(\.\w+)?)"
    stub_endings = HEADER_ENDINGS
    fault_warnings: tuple[str, ...] = FAULT_WARNINGS
    mistakes: ClassVar = {
        Mistake.BAD_SIZE: r"bad_alloc|length_error|bad_array",
        Mistake.BAD_INDEX: r"buffer.overflow|damaged heap|smashing",
    }

    @property
    def package_suffixes(self) -> tuple[str, ...]:
        return self.suffixes

    @property
    def _dialect(self) -> CDialect:
        return CDialect(self.name, self.is_cpp, self.suffixes, self.standards, self.leniency_flags)

    def find_toolchain(self, task: Task) -> Toolchain:
        return find_compiler(self.compiler_variable, self.commands)

    def find_toolchain_for_user_code(self, code: ProgramFiles, task: Task) -> Toolchain:
        assert code.library
        toolchain, flags, paths = self.find_toolchain(task), code.library.flags, code.library.paths
        return replace(
            toolchain, flags=flags, library_paths=paths, visible=(*toolchain.visible, *paths)
        )

    def attach_user_libraries(
        self, program: Program, library: UserBuildSettings, built: BuildResult
    ) -> Program:
        if shared := _find_linked_shared_libraries(built, library):
            folders = os.pathsep.join(dict.fromkeys(map(os.path.dirname, shared)))
            program = program.with_environment([f"LD_LIBRARY_PATH={folders}"])
            program = replace(program, visible=(*program.visible, *shared))
        notes = [f"Built with the flags: {library.typed_flags}"] if library.typed_flags else []
        return replace(program, notes=(*notes, *program.notes))

    def choose_debug_checks(self, task: Task, workspace: Workspace) -> RuntimeChecks:
        from grader.languages.c.sanitizer_probe import sanitizers_work

        has_sanitizers = self.has_checks and sanitizers_work(self, task, workspace)
        return RuntimeChecks.DEBUG if has_sanitizers else RuntimeChecks.DEBUG_WITHOUT_SANITIZERS

    def outline_source(self, code: ProgramFiles, supplied: Collection[str]) -> SourceOutline:
        return outline(code, supplied)

    def read_sources(self, code: ProgramFiles, supplied: Collection[str]) -> BuildInputs:
        source = Path(os.path.abspath(code.main))
        main = source.with_name(sanitize_stem(source) + self.suffix)
        files = read_sources_and_headers(code, supplied)
        files[main] = files.pop(source)
        # The task's programs may include a file by a macro, or with <...>.
        if not code.is_contestant_code:
            companions = read_companion_files(code, supplied).items()
            files = {source.parent / name: text for name, text in companions} | files
        names = _assign_build_paths(files)
        parts = (Path(os.path.abspath(source.parent / name)) for name in code.parts)
        needs_more = code.library and _may_need_other_files(code.library, files.values(), supplied)
        return BuildInputs(
            names[main],
            {names[path]: text for path, text in files.items()},
            source.name,
            tuple(names[path] for path in parts if path in names),
            source_folder=str(source.parent) if needs_more else "",
        )

    def add_external_dependencies(
        self,
        toolchain: Toolchain,
        sources: BuildInputs,
        code: ProgramFiles,
        task: Task,
        workspace: Workspace,
    ) -> tuple[Toolchain, BuildInputs]:
        if not sources.source_folder:
            return toolchain, sources
        from grader.languages.c import c_build, dependencies

        def list_headers(toolchain: Toolchain, sources: BuildInputs) -> list[str]:
            with workspace.open_sandbox(toolchain.visible) as sandbox:
                build = Build(self, sandbox, toolchain, sources, task)
                return c_build.list_headers(build, self._dialect)

        return dependencies.add_external_dependencies(
            toolchain, sources, code, workspace, list_headers
        )

    def get_precompiled_files(
        self, toolchain: Toolchain, sources: BuildInputs, task: Task, workspace: Workspace
    ) -> CacheLease | None:
        if not self.is_cpp or sources.checks is RuntimeChecks.STACK:  # stack checks are too rare
            return None
        if sources.parts:  # the other sources would get the header too
            return None
        from grader.languages.c.precompiled import get_precompiled_header

        standard = self._dialect.first_standard(toolchain)
        flags = (f"-std={standard}", *BASE_FLAGS, *CHECK_FLAGS[sources.checks])
        return get_precompiled_header(self, toolchain, flags, sources, task, workspace)

    def compile_program(self, build: Build) -> BuildResult:
        from grader.languages.c.c_build import build_executable

        return build_executable(build, self._dialect)

    def advise_on_compile_error(self, message: str, source: Path) -> str:
        include = MISSING_INCLUDE.search(message.partition("\n")[0])
        if not include:
            return super().advise_on_compile_error(message, source)
        name = include[1] or include[2]
        if name.lower() in WINDOWS_HEADERS:
            return f"remove that line: {name} belongs to Windows or Visual Studio"
        return (
            f"if {name} is in your own library, give its folder with --flags '-I FOLDER';"
            " otherwise paste it into the solution"
        )

    def read_trace(self, stderr: str) -> CrashReport | None:
        return parse_crash_report(stderr)

    def parse_debug_crash_report(self, stderr: str) -> CrashReport | None:
        return parse_sanitized_crash_report(stderr)


def _assign_build_paths(paths: Collection[Path]) -> dict[Path, str]:
    """Map each source file to its relative path in the build folder."""
    root = os.path.commonpath([path.parent for path in paths])
    # A folder, or a file with no suffix, could collide with a name that the build itself uses.
    is_flat = all(str(path.parent) == root and path.suffix for path in paths)
    return {path: ("" if is_flat else "src/") + relative_name(path, root) for path in paths}


def _may_need_other_files(
    library: UserBuildSettings, texts: Iterable[bytes], supplied: Collection[str]
) -> bool:
    """Return whether a build may read files that we did not copy, as with -I ~/lib in --flags."""
    flags_read_no_file = all(re.match(FLAG_THAT_READS_NO_FILE, flag) for flag in library.flags)
    return not (flags_read_no_file and includes_only_standard_headers(texts, supplied))


def _find_linked_shared_libraries(built: BuildResult, library: UserBuildSettings) -> list[str]:
    """Return the linked .so files from the user's folders, and versions like libx.so.1."""
    linked = (Path(path) for path in built.read_files if path.endswith(".so"))
    in_user_folders = (path for path in linked if any(map(path.is_relative_to, library.paths)))
    return [
        str(file)
        for path in in_user_folders
        for file in path.parent.glob(f"{glob.escape(path.name)}*")
    ]


class Cpp(CFamily):
    name = "C++"
    key = lexer = "cpp"
    template = "#include <iostream>\n\nint main() {\n}\n"
    debug_command = "g++ -g {files} -o solution && ./solution"
    commands = ("g++", "clang++")
    source_pattern = rb'(?m)^\s*#\s*include\s*[<"]'
    compiler_variable = "CXX"
    standards = ("gnu++20", "gnu++17", "gnu++14", "gnu++2b", "gnu++11")
    is_cpp = True


class C(CFamily):
    name = "C"
    key = lexer = "c"
    template = "#include <stdio.h>\n\nint main(void) {\n    return 0;\n}\n"
    debug_command = "gcc -g {files} -o solution && ./solution"
    commands = ("gcc", "clang")
    compiler_variable = "CC"
    standards = ("gnu11", "gnu2x", "gnu89")
    leniency_flags = OLD_C_FLAGS
