"""Joins a C or C++ source and its headers into one file to submit, called a bundle.

Headers are found with the same flags as in `dreaming grade`. The bundle is then checked: it must
preprocess to the same code as the source, and compile without the user's flags and files.
"""

import contextlib
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from grader.common.bundle_mark import BUNDLE_MARK
from grader.common.errors import CompileError, GraderError
from grader.common.frozen import frozen
from grader.common.text import printable, truncate
from grader.export.bundling.bundle_remarks import BundleRemarks, max_source_bytes
from grader.export.bundling.header_search import HeaderSearch, parse_search_path
from grader.export.bundling.include_trace import parse_include_trace
from grader.export.bundling.inlining import Inliner
from grader.export.bundling.judge_flags import ClassifiedFlags, classify_flags
from grader.languages import languages_for
from grader.languages.build_cache import build_program
from grader.languages.build_folder import Build, sanitize_stem, try_options_until_one_builds
from grader.languages.c.c_family import CFamily
from grader.languages.c.compile_step import (
    compile_main,
    compiler_command,
    standards_to_try,
    write_task_files,
)
from grader.languages.c.compiler_flags import TASK_FILES_FOLDER, CDialect
from grader.languages.outside_files import LOCAL_HEADERS
from grader.sandbox.untrusted_files import read_plain_file
from grader.sandbox.workspace import Workspace
from grader.task.programs import ProgramFiles, UserBuildSettings
from grader.task.task import MIB, GraderFiles, Task

PREPROCESSED_FILE = "solution.i"
# These macros differ between any two files or builds, so a comparison gives them fixed values.
FIXED_MACROS = (
    "-D__LINE__=1",
    *(f'-D__{name}__=""' for name in ("FILE_NAME", "BASE_FILE", "DATE", "TIME", "TIMESTAMP")),
)


@frozen
class Bundle:
    """A source with its headers inlined, which is known to compile and is ready to submit."""

    text: bytes
    headers: frozenset[Path]  # the user's files that were inlined
    notes: list[str]
    warnings: list[str]


class BundleCompileError(CompileError):
    """The source compiles on this computer, but not as one file without the user's flags."""


def make_bundle(source: Path, task: Task, workspace: Workspace) -> Bundle:
    """Return the source with the user's headers inlined.

    Raise `CompileError` if the result does not compile. Raise `GraderError` if the preprocessor
    gives different code for the result than for the source.
    """
    language = languages_for(source)[0]
    assert isinstance(language, CFamily)
    assert workspace.library
    bundler = _Bundler(source, language, task, workspace, workspace.library)
    try:
        return bundler.make_checked_bundle()
    except CompileError as error:  # `grade` may have built it, with the debugging macros
        notes = classify_flags(workspace.library.flags).left_out_notes
        error.advice = ". ".join(filter(None, [error.advice.removesuffix("."), *notes]))
        raise


class _Bundler:
    def __init__(
        self,
        source: Path,
        language: CFamily,
        task: Task,
        workspace: Workspace,
        library: UserBuildSettings,
    ) -> None:
        self._source, self._language, self._workspace = source, language, workspace
        self._library = library
        self._flags: ClassifiedFlags = classify_flags(library.flags)
        self._max_bytes = task.limits.source_bytes
        self._assumes_online_judge = task.defines_online_judge is True
        # If the judge is unknown, both branches are inlined, and the check defines ONLINE_JUDGE.
        rules = replace(task.rules, judge_defines_macro=task.defines_online_judge is not False)
        self._task = replace(task, rules=rules, limits=replace(task.limits, source_bytes=None))
        self._stub = task.rules.stubs.get(language.suffix) or GraderFiles("", {})
        self._dialect = CDialect(
            language.name,
            language.is_cpp,
            language.suffixes,
            language.standards,
            language.leniency_flags,
        )

    def make_checked_bundle(self) -> Bundle:
        source_library = replace(self._library, flags=self._flags.for_source)
        try:
            with self._open_build_folder(self._source, source_library) as build:
                standard, inliner, text, is_compact = self._inline_headers(build)
                expected = self._preprocess_for_comparison(build, standard)
        except CompileError:
            self._compile_source(
                self._source, source_library, links=True
            )  # raises with better advice
            raise
        rules = self._task.rules
        if rules.signature and not _has_function(expected, rules.signature.function):
            # Such a program may be for any task, so an error must not mention this task's function.
            self._task = replace(self._task, rules=replace(rules, signature=None, stubs={}))
        links = bool(self._stub.driver and self._task.rules.stubs) or _has_function(
            expected, "main"
        )
        path = Path(tempfile.mkdtemp(dir=self._workspace.scratch), f"bundle{self._source.suffix}")
        path.write_bytes(text)
        try:
            language = self._compile_source(
                path, UserBuildSettings(self._flags.language_standard_flags), links=links
            )
            with self._open_build_folder(
                path, UserBuildSettings(self._flags.for_compiler)
            ) as build:
                actual = self._preprocess_for_comparison(build, standard)
        except CompileError as error:
            self._compile_source(self._source, source_library, links=links)
            advice = "remove any code that needs your flags or libraries, which the judge lacks"
            raise BundleCompileError(str(error), advice, error.toolchain) from None
        raise_if_code_differs(expected, actual)
        remarks = BundleRemarks(text, inliner, self._flags, self._max_bytes, is_compact, links)
        return Bundle(
            text, frozenset(inliner.inlined), remarks.make_notes(language), remarks.make_warnings()
        )

    @contextlib.contextmanager
    def _open_build_folder(self, source: Path, library: UserBuildSettings) -> Iterator[Build]:
        """Open a build folder with the files and flags that `dreaming grade` would use."""
        language, task, shared_files = self._language, self._task, self._task.rules.shared_files
        code = ProgramFiles(source, is_contestant_code=True, library=library)
        sources = language.read_sources(code, {*self._stub.files, *shared_files})
        sources = replace(sources, kit=self._stub.files, shared_files=shared_files, is_users=True)
        toolchain, sources = language.add_external_dependencies(
            language.find_toolchain_for_user_code(code, task), sources, code, task, self._workspace
        )
        with self._workspace.open_sandbox(toolchain.visible) as sandbox:
            build = Build(language, sandbox, toolchain, sources, task)
            write_task_files(build)
            yield build

    def _inline_headers(self, build: Build) -> tuple[str, Inliner, bytes, bool]:
        """Inline the user's headers into the source.

        Return the language standard, the `Inliner`, the resulting text, and whether comments were
        removed to fit the size limit.
        """

        def trace(standard: str) -> str:
            command = compiler_command(build, self._dialect, standard)
            return build.run_command(
                *command, build.main, "-w", "-v", "-E", "-dI", "-o", PREPROCESSED_FILE
            )

        standard, output = try_options_until_one_builds(
            standards_to_try(build, self._dialect), trace
        )
        visits = parse_include_trace(_read_preprocessed(build), build.folder, build.main)
        search = self._make_header_search(build, output)
        first_line = BUNDLE_MARK + f" from {printable(self._source.name)}\n".encode()
        for is_compact in (False, True):
            inliner = Inliner(
                search,
                visits,
                assumes_online_judge=self._assumes_online_judge,
                is_compact=is_compact,
            )
            text = first_line + inliner.inline_headers(self._flags.prelude)
            if len(text) <= max_source_bytes(self._max_bytes):
                break
        return standard, inliner, text, is_compact

    def _make_header_search(self, build: Build, verbose_output: str) -> HeaderSearch:
        compiler = [*build.toolchain.command, *self._flags.for_compiler]
        language = "-xc++" if self._dialect.is_cpp else "-xc"
        _, system_folders = parse_search_path(
            build.run_command(*compiler, "-w", "-v", "-E", language, os.devnull), build.folder
        )
        if not system_folders:
            cause = f"the compiler {build.toolchain.label} does not report where its headers are"
            variable = self._language.compiler_variable
            raise GraderError(cause, f"set the environment variable {variable} to GCC or clang")
        beside_main = (build.folder / build.main).parent
        task_files = [beside_main / name for name in self._task.rules.shared_files]
        library_paths = _real_paths([*self._library.paths, self._source.parent, build.folder])
        judge_paths = _real_paths([*system_folders, *task_files, build.folder / TASK_FILES_FOLDER])
        originals = {
            _real_path(copy): _real_path(self._source.parent / os.path.relpath(copy, beside_main))
            for copy in (build.folder / name for name in build.files if name != build.main)
        }
        return HeaderSearch(
            *parse_search_path(verbose_output, build.folder),
            # Libraries are installed there by hand, so -I can mark that folder as the user's.
            judge_paths - (library_paths & {Path(LOCAL_HEADERS)}),
            library_paths,
            originals | {_real_path(build.folder / build.main): _real_path(self._source)},
        )

    def _preprocess_for_comparison(self, build: Build, standard: str) -> bytes:
        """Return the preprocessor's output, with fixed values for macros such as __LINE__.

        That lets the source be compared with its single-file version.
        """
        # The real name keeps `#include __FILE__` working.
        name = sanitize_stem(self._source) + self._language.suffix
        command = [*compiler_command(build, self._dialect, standard), *FIXED_MACROS]
        build.run_command(
            *command, f'-D__FILE__="{name}"', build.main, "-w", "-E", "-P", "-o", PREPROCESSED_FILE
        )
        return _read_preprocessed(build)

    def _compile_source(self, source: Path, library: UserBuildSettings, *, links: bool) -> str:
        """Compile a source with the flags in `library`. Return its language, as in "C (gnu11)"."""
        if not links:
            with self._open_build_folder(source, library) as build:
                try:
                    return f"{self._language.name} ({compile_main(build, self._dialect)[0]})"
                except CompileError as error:
                    error.toolchain = build.toolchain.label
                    raise
        self._workspace.library = library
        try:
            code = ProgramFiles(source, is_contestant_code=True, library=library)
            return build_program(code, self._task, self._workspace).language
        finally:
            self._workspace.library = self._library


def raise_if_code_differs(expected: bytes, actual: bytes) -> None:
    """Raise `GraderError` unless two preprocessed programs differ only in their spaces."""
    expected_code, actual_code = (b"".join(text.split()) for text in (expected, actual))
    if expected_code == actual_code:
        return
    position = 0
    for line in expected.splitlines():
        code = b"".join(line.split())
        if not actual_code.startswith(code, position):
            place = f"at `{truncate(line.decode(errors='replace').strip(), 60)}`"
            break
        position += len(code)
    else:
        place = "at its end"
    raise GraderError(
        f"with its headers inlined, the source would not be the same program: it differs {place}",
        "paste the header or macro that is used there into the source, and try again",
    )


def _has_function(preprocessed: bytes, name: str) -> bool:
    return bool(re.search(rf"\b{name}\s*\(".encode(), preprocessed))


def _read_preprocessed(build: Build) -> bytes:
    return read_plain_file(build.folder / PREPROCESSED_FILE, 256 * MIB)


def _real_path(path: str | Path) -> Path:
    return Path(os.path.realpath(path))


def _real_paths(paths: Iterable[str | Path]) -> frozenset[Path]:
    return frozenset(map(_real_path, paths))
