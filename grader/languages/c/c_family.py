"""C and C++, as a whole program or as the task's bare function."""

import contextlib
import glob
import os
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import ClassVar

from grader.common.cache import CacheLease
from grader.common.errors import CompileError, CompileLimitError, FinalCompileError, GraderError
from grader.common.frozen import frozen
from grader.common.text import listed
from grader.files.entries import relative_name
from grader.languages.build_folder import (
    EXECUTABLE,
    OUTPUT_FOLDER,
    Build,
    Built,
    Checks,
    Sources,
    first_that_builds,
    read_companions,
    safe_stem,
)
from grader.languages.c import precompiled
from grader.languages.c.compilers import (
    CLANG_LENIENCY_FLAGS,
    MIN_VERSION_FOR_OLD_C_FLAGS,
    OLD_C_FLAGS,
    find_compiler,
    is_clang,
    major_version,
    raise_if_needs_gcc_library,
    stdcxx_header,
    supported_standards,
)
from grader.languages.c.crashes import read_checked_crash, read_crash
from grader.languages.c.entry_points import (
    OBJECT_FILE,
    TASK_FILES_FOLDER,
    clashes_with_header,
    declaration_advice,
    find_entry_points,
    warn_of_wrong_input_file,
)
from grader.languages.c.headers import (
    HEADER_ENDINGS,
    MISSING_INCLUDE,
    QUOTED_INCLUDE,
    includes_only_standard_headers,
    sources_and_headers,
)
from grader.languages.c.symbols import outline
from grader.languages.c.typos import is_typo
from grader.languages.executable import Program
from grader.languages.language import Language
from grader.languages.leniency import ONLINE_JUDGE_NOTE, STRICT_ADVICE
from grader.languages.mistakes import Mistake
from grader.languages.outline import Outline
from grader.languages.sanitizers import SANITIZER_ENVIRONMENT
from grader.languages.toolchains import Toolchain
from grader.languages.traces import Trace
from grader.sandbox.untrusted_files import read_plain_file
from grader.sandbox.workspace import Workspace
from grader.system.host import system
from grader.task.programs import Code, Library
from grader.task.task import MIB, Task

FLAGS = ("-DEVAL", "-O2", "-pipe", *system.c_flags)
# Left out is what is undefined but harmless in practice, since it would hide the real fault.
CHECKS = {
    None: (),
    Checks.STACK: ("-g1",),
    Checks.FAULTS: (
        *("-O0", "-g1", "-fsanitize=address,undefined,float-cast-overflow"),
        "-fno-sanitize=shift-base,vla-bound,alignment,nonnull-attribute,vptr",
        *("-fno-sanitize-recover=all", "-D_GLIBCXX_ASSERTIONS"),
        "-D_LIBCPP_HARDENING_MODE=_LIBCPP_HARDENING_MODE_FAST",
    ),
}


WINDOWS_HEADERS = {"conio.h", "windows.h", "intrin.h", "io.h", "tchar.h", "stdafx.h", "pch.h"}
# Lints about style are left out: a failed solution needs hints at its fault.
FAULT_WARNINGS = (
    r"^(?!.*(with no type|defaults to)).*\[-Wreturn-type\]",  # a bare main() changes no answer
    r"\[-W(array-bounds|aggressive-loop|stringop-overflow|fortify-source)",
    r"\[-W(sometimes-)?uninitialized\]",
    r"\[-W(overflow|constant-conversion|integer-overflow|shift-count|div|literal-conversion)",
    r"\[-Wformat=?\]|\[-W(int-conversion|incompatible-pointer|sizeof-|memset-)",
    r"\[-W(return-local-addr|return-stack-address|dangling-pointer|use-after-free)",
    r"\[-W(sequence-point|unsequenced|infinite-recursion)",
    r"assignment (used as truth value|as a condition)|\[-Wbool-compare\]",
    r"\[-Wmaybe-uninitialized\]",
)
UNDECLARED = re.compile(r"not declared|undeclared|not a member of|no member named|name a type")
READS_NO_FILE = r"-([DUOgm]|std=|W(?![alp],)|fsanitize=)"  # matches the usual flags
WARNINGS = ("-Wall", "-Wno-sign-compare", "-Wno-unused")
# A copy of the task's header for each way to reach it, so that INCLUDED tells which were used.
QUOTED, ANGLED, FORCED = (f"{TASK_FILES_FOLDER}/{way}" for way in ("quoted", "angled", "forced"))
INCLUDED = "solution.d"
FALLBACK_HEADERS = f"{TASK_FILES_FOLDER}/last-resort"
WEAK_MAIN = f"{TASK_FILES_FOLDER}/weak-main.h"


@frozen
class Compiled:
    """A compilation that succeeded."""

    command: list[str]  # repeats the compilation, but names no output
    agrees_with_header: bool


class CFamily(Language):
    """What C and C++ share. `variable` may name the compiler. CMS's standard comes first."""

    variable: str
    standards: tuple[str, ...]
    flags: tuple[str, ...] = ()
    is_cpp = False

    has_parts = True
    has_checks = system.has_sanitizers
    checked_environment = SANITIZER_ENVIRONMENT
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

    def toolchain(self, task: Task) -> Toolchain:
        return find_compiler(self.variable, self.commands)

    def toolchain_for_user_code(self, code: Code, task: Task) -> Toolchain:
        assert code.library
        own, flags, paths = self.toolchain(task), code.library.flags, code.library.paths
        return replace(own, flags=flags, library_paths=paths, visible=(*own.visible, *paths))

    def with_library(self, program: Program, library: Library, built: Built) -> Program:
        if shared := _shared_libraries(built, library):
            folders = os.pathsep.join(dict.fromkeys(map(os.path.dirname, shared)))
            program = program.with_environment([f"LD_LIBRARY_PATH={folders}"])
            program = replace(program, visible=(*program.visible, *shared))
        notes = [f"Built with the flags: {library.written}"] if library.written else []
        return replace(program, notes=(*notes, *program.notes))

    def outline(self, code: Code, supplied: Collection[str]) -> Outline:
        return outline(code, supplied)

    def gather(self, code: Code, supplied: Collection[str]) -> Sources:
        source = Path(os.path.abspath(code.main))
        main = source.with_name(safe_stem(source) + self.suffix)
        files = sources_and_headers(code, supplied)
        files[main] = files.pop(source)
        if not code.is_users:  # which may include a file through a macro, or in angle brackets
            others = read_companions(code, supplied).items()
            files = {source.parent / name: text for name, text in others} | files
        top = os.path.commonpath([path.parent for path in files])
        # Under a folder of their own if need be, so that no name collides with the build's.
        is_flat = all(str(path.parent) == top and path.suffix for path in files)
        names = {path: ("" if is_flat else "src/") + relative_name(path, top) for path in files}
        parts = (Path(os.path.abspath(source.parent / name)) for name in code.parts)
        is_plain = not code.library or (
            all(re.match(READS_NO_FILE, flag) for flag in code.library.flags)
            and includes_only_standard_headers(files.values(), supplied)
        )
        return Sources(
            names[main],
            {names[path]: text for path, text in files.items()},
            source.name,
            tuple(names[path] for path in parts if path in names),
            source_folder="" if is_plain else str(source.parent),
        )

    def with_dependencies(
        self, toolchain: Toolchain, sources: Sources, code: Code, task: Task, workspace: Workspace
    ) -> tuple[Toolchain, Sources]:
        if not sources.source_folder:
            return toolchain, sources
        from grader.languages.c import dependencies

        def list_headers(toolchain: Toolchain, sources: Sources) -> list[str]:
            with workspace.sandbox(toolchain.visible) as sandbox:
                build = Build(self, sandbox, toolchain, sources, task)
                _write_supplied_files(build)
                command = self._command(build, self._standards(build)[0])
                headers = []
                for name in (build.main, *build.parts):
                    build.run(*command, f"./{name}", "-M", "-MF", INCLUDED)
                    rule = read_plain_file(build.folder / INCLUDED, dependencies.MAX_LISTING_BYTES)
                    headers += dependencies.parse_make_rule(os.fsdecode(rule))
                return headers

        return dependencies.with_dependencies(toolchain, sources, code, workspace, list_headers)

    def precompiled(
        self, toolchain: Toolchain, sources: Sources, task: Task, workspace: Workspace
    ) -> CacheLease | None:
        if not self.is_cpp or sources.checks is Checks.STACK:  # too rare to repay it
            return None
        if sources.parts:  # which would be given the header too
            return None
        flags = (f"-std={self.standards[0]}", *FLAGS, *CHECKS[sources.checks])
        return precompiled.precompiled_header(self, toolchain, flags, sources, task, workspace)

    def compile(self, build: Build) -> Built:
        _write_supplied_files(build)
        known, standards = (
            supported_standards(build.toolchain, self.standards),
            self._standards(build),
        )
        try:
            standard, compiled = first_that_builds(standards, partial(self._attempt, build))
        except CompileError as failure:
            raise_if_needs_gcc_library(failure, build.toolchain)
            if known[0] != self.standards[0] and not MISSING_INCLUDE.search(str(failure)):
                failure.advice = failure.advice or (
                    f"{build.toolchain.label} lacks the judge's {self.standards[0]}, so if the"
                    " code is right, install a newer compiler"
                )
            standard, compiled = self._with_every_header(build, failure)
        is_function, has_main = find_entry_points(build, compiled.agrees_with_header)

        signature = build.task.rules.signature
        _note_includes(build, needs_header=is_function and self.is_cpp)
        if standard != standards[0]:
            build.report_cms_violation(
                f"it builds as {standard}, not by the standard {standards[0]}", STRICT_ADVICE
            )
        if is_function and has_main:
            function = signature.function if signature else "the task's functions"
            build.report_cms_violation(
                f"it has a main beside {function}, which we do not run", "remove it"
            )
            if not _has_weak_main(build):
                build.run(*compiled.command, *_to_object(build), "-Dmain=demo_main_that_is_not_run")
        if not build.checks and _depends_on_online_judge(build, compiled.command):
            build.note_cms_difference(ONLINE_JUDGE_NOTE)
        warn_of_wrong_input_file(build)
        objects = [OBJECT_FILE, *_compile_parts(build, compiled.command)]
        link_command = self._link(build, objects, with_kit=is_function or not signature)
        if build.source_folder:
            from grader.languages.c.dependencies import record_headers, record_libraries

            record_headers(build, [str(Path(name).with_suffix(".d")) for name in objects])
            record_libraries(build, link_command)
        if build.checks and system.keeps_debug_info_in_objects:
            _collect_debug_info(build)
        return build.finish(EXECUTABLE, f"{self.name} ({standard})", is_function=is_function)

    def compile_advice(self, message: str, source: Path) -> str:
        include = MISSING_INCLUDE.search(message.partition("\n")[0])
        if not include:
            return super().compile_advice(message, source)
        name = include[1] or include[2]
        if name.lower() in WINDOWS_HEADERS:
            return f"remove that line: {name} belongs to Windows or Visual Studio"
        return (
            f"if {name} is in a library of yours, name its folder with --flags '-I FOLDER';"
            " else paste it into the solution"
        )

    def read_trace(self, stderr: str) -> Trace | None:
        return read_crash(stderr)

    def read_checked_run(self, stderr: str) -> Trace | None:
        return read_checked_crash(stderr)

    def _standards(self, build: Build) -> tuple[str, ...]:
        """List the standards to try. One in the user's flags is the only one."""
        known = supported_standards(build.toolchain, self.standards)
        chosen = (flag[5:] for flag in build.toolchain.flags if flag.startswith("-std="))
        users = tuple(name for name in chosen if ("++" in name) == self.is_cpp)
        return users[-1:] or (known[:1] if build.strict else known)

    def _own_flags(self, build: Build) -> tuple[str, ...]:
        return self.flags if major_version(build.toolchain) >= MIN_VERSION_FOR_OLD_C_FLAGS else ()

    def _attempt(self, build: Build, standard: str) -> Compiled:
        if not self.is_cpp or standard != self.standards[0]:
            return self._compile(build, standard)
        header = build.precompiled and build.precompiled / precompiled.HEADER
        quick = ["-include", str(header), "-fpch-preprocess"] if header else []
        try:
            return self._compile(build, standard, *quick)
        except CompileLimitError:
            raise
        except CompileError as failure:
            if quick and precompiled.UNUSABLE.search(str(failure)):
                return self._compile(build, standard)
            if is_typo(str(failure), build):
                raise FinalCompileError(str(failure), failure.advice) from None
            raise

    def _with_every_header(self, build: Build, failure: CompileError) -> tuple[str, Compiled]:
        """Compile an author's old source that lacks an include, or else raise the `failure`."""
        if self.is_cpp and not (build.is_users or build.strict) and UNDECLARED.search(str(failure)):
            with contextlib.suppress(CompileError):
                return first_that_builds(
                    supported_standards(build.toolchain, self.standards),
                    lambda each: self._compile(build, each, "-include", "bits/stdc++.h"),
                )
        raise failure

    def _command(self, build: Build, standard: str, *first_options: str) -> list[str]:
        """Return the compiler's command, with no source and no output."""
        command = [*build.toolchain.command, *first_options, f"-std={standard}"]
        command += [*FLAGS, *WARNINGS, *self._own_flags(build), *CHECKS[build.checks]]
        command += ["-DONLINE_JUDGE"] if build.task.defines_online_judge else []
        command += _users_flags(build)
        if is_clang(build.toolchain):
            command += CLANG_LENIENCY_FLAGS
        elif build.driver:
            command += ["-include", WEAK_MAIN] if _has_weak_main(build) else []
        elif b"testlib.h" in build.main_text and not (build.parts or build.kit):
            # A checker or generator uses little of testlib, and this compiles none of the rest.
            command += ["-fwhole-program"]
        command += ["-iquote", QUOTED, "-I", ANGLED, "-idirafter", FALLBACK_HEADERS]
        command += (word for path in build.toolchain.quote_folders for word in ("-iquote", path))
        return [*command, "-idirafter", os.path.dirname(build.main) or "."]

    def _compile(self, build: Build, standard: str, *first_options: str) -> Compiled:
        command = [*self._command(build, standard, *first_options), build.main]
        if not build.task.rules.signature:
            build.compile(*command, *_to_object(build))
            return Compiled(command, agrees_with_header=True)
        with_header = [*command, "-include", f"{FORCED}/{build.task.rules.signature.header}"]
        try:
            build.compile(*with_header, *_to_object(build))
            return Compiled(with_header, agrees_with_header=True)
        except CompileError as failure:
            if isinstance(failure, CompileLimitError) or not clashes_with_header(failure):
                raise
        try:  # a whole program may use the function's name for something else
            build.compile(*command, *_to_object(build))
        except CompileError as failure:
            if clashes_with_header(failure):
                failure.advice = failure.advice or declaration_advice(build)
            raise
        return Compiled(command, agrees_with_header=False)

    def _link(self, build: Build, objects: list[str], *, with_kit: bool) -> list[str]:
        """Link the program, and return the command that did so, without its output."""
        included = {name for text in build.kit.values() for name in QUOTED_INCLUDE.findall(text)}
        sources = (name for name in build.kit if os.fsencode(name) not in included)
        kit = [f"{QUOTED}/{name}" for name in sources if name.endswith(self.suffixes)]
        command = [
            *build.toolchain.command,
            *FLAGS,
            *self._own_flags(build),
            *(kit if with_kit else []),
            *objects,
        ]
        command += ["-I", QUOTED, "-idirafter", FALLBACK_HEADERS, *system.c_libraries]
        command += _users_flags(build)
        command += [*CHECKS[build.checks], "-fsanitize=address"] if build.checks else ["-s"]
        kit_errors = []
        for standard in supported_standards(build.toolchain, self.standards):
            try:
                return _link_statically_if_possible(build, [*command, f"-std={standard}"])
            except CompileError as failure:
                kit_error = re.search(rf"(?m)^{QUOTED}/(.*error: .*)", str(failure))
                if not kit_error:
                    if build.driver and "undefined" in str(failure).lower():
                        failure.advice = declaration_advice(build)
                    raise
                kit_errors.append(kit_error[1])
        raise GraderError(f"a file that is built along with it does not compile: {kit_errors[0]}")


def _write_supplied_files(build: Build) -> None:
    for folder in (QUOTED, ANGLED, FORCED):
        build.write_kit(folder)
    build.write(f"{FALLBACK_HEADERS}/bits/stdc++.h", stdcxx_header())
    build.write(WEAK_MAIN, b"#pragma weak main\n")


def _to_object(build: Build) -> tuple[str, ...]:
    # -MMD leaves out the folders of -isystem, where a user's library may lie.
    return "-MD" if build.source_folder else "-MMD", "-MF", INCLUDED, "-c", "-o", OBJECT_FILE


def _has_weak_main(build: Build) -> bool:
    """Tell whether a source's main can give way to the stub's, with no second compilation."""
    return system.is_unix and not is_clang(build.toolchain)


def _users_flags(build: Build) -> list[str]:
    """List the user's flags but for the standard, and for what would undo a build's checks."""
    left_out = ("-std=", "-O", "-fsanitize", "-static") if build.checks else ("-std=",)
    return [flag for flag in build.toolchain.flags if not flag.startswith(left_out)]


def _compile_parts(build: Build, command: list[str]) -> Iterator[str]:
    """Compile the other sources as `command` did the main one, and yield their objects."""
    flags = [word for word in command if word != build.main]
    for number, part in enumerate(build.parts):
        build.run(*flags, f"./{part}", "-MD", "-c", "-o", f"part-{number}.o")
        yield f"part-{number}.o"


def _link_statically_if_possible(build: Build, command: list[str]) -> list[str]:
    output = ("-o", f"{OUTPUT_FOLDER}/{EXECUTABLE}")
    if stack := build.stack_options:
        command = [*command, f"-Wl,{','.join(stack)}"]
    if build.checks or not system.links_statically:  # the sanitizers cannot be linked so
        build.run(*command, *output)
        return command
    static, _ = first_that_builds(
        (["-static"], []), lambda flags: build.run(*command, *output, *flags)
    )
    if not static:
        build.notes.append("Linked dynamically, which adds a little memory: -static failed.")
    return [*command, *static]


def _shared_libraries(built: Built, library: Library) -> list[str]:
    """List the user's shared libraries that were linked, under each version of their names."""
    linked = (Path(path) for path in built.read_files if path.endswith(".so"))
    users = (path for path in linked if any(map(path.is_relative_to, library.paths)))
    return [str(file) for path in users for file in path.parent.glob(f"{glob.escape(path.name)}*")]


def _collect_debug_info(build: Build) -> None:
    """Copy the line numbers from the objects, which are not kept, to a bundle by the executable."""
    if dsymutil := system.which("dsymutil"):
        with contextlib.suppress(CompileError):  # the fault is then reported with no line
            build.run(dsymutil, f"{OUTPUT_FOLDER}/{EXECUTABLE}")


def _note_includes(build: Build, *, needs_header: bool) -> None:
    signature = build.task.rules.signature
    included = os.fsdecode(read_plain_file(build.folder / INCLUDED, MIB)).replace("\\ ", " ")
    declares_it = any(b'extern "C"' in text for text in build.files.values())
    if angled := re.search(rf"{ANGLED}/(\S+)", included):
        build.report_cms_violation(
            "it includes the task's header in angle brackets", f'write "{angled[1]}"'
        )
    elif signature and needs_header and f"{QUOTED}/" not in included and not declares_it:
        header = signature.header
        build.report_cms_violation(f"it does not include {header}", f'add #include "{header}"')
    names = (os.path.basename(name) for name in build.files if name != build.main)
    copies = re.sub(r"(?<!\S)(/|\w:)\S+", "", included)  # without the system's headers
    if used := [name for name in names if re.search(rf"[\s/]{re.escape(name)}\s", copies)]:
        build.report_cms_violation(
            f"it includes {listed(used)}", "paste that in, as a submission is one file"
        )


def _depends_on_online_judge(build: Build, command: list[str]) -> bool:
    def preprocessed(*flags: str) -> bytes:
        build.run(*command, *flags, "-E", "-P", "-o", "solution.i")
        return read_plain_file(build.folder / "solution.i", 64 * MIB)

    mentioned = any(b"ONLINE_JUDGE" in text for text in build.files.values())
    if not (mentioned and build.task.rules.meant_for_cms and build.task.defines_online_judge):
        return False
    try:
        return preprocessed("-UONLINE_JUDGE").split() != preprocessed().split()
    except CompileError:  # such as a debug header that only its author has
        return True


class Cpp(CFamily):
    name = "C++"
    key = lexer = "cpp"
    template = "#include <iostream>\n\nint main() {\n}\n"
    debug_command = "g++ -g {files} -o solution && ./solution"
    commands = ("g++", "clang++")
    source_pattern = rb'(?m)^\s*#\s*include\s*[<"]'
    variable = "CXX"
    standards = ("gnu++20", "gnu++17", "gnu++14", "gnu++2b", "gnu++11")
    is_cpp = True


class C(CFamily):
    name = "C"
    key = lexer = "c"
    template = "#include <stdio.h>\n\nint main(void) {\n    return 0;\n}\n"
    debug_command = "gcc -g {files} -o solution && ./solution"
    commands = ("gcc", "clang")
    variable = "CC"
    standards = ("gnu11", "gnu2x", "gnu89")
    flags = OLD_C_FLAGS
