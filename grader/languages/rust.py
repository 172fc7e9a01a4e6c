"""Builds Rust: a whole program, or a module that the task's grader calls."""

import re
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import ClassVar

from grader.common.errors import CompileError
from grader.languages.build_folder import (
    EXECUTABLE,
    OUTPUT_FOLDER,
    Build,
    BuildResult,
    RuntimeChecks,
    read_source,
    try_options_until_one_builds,
)
from grader.languages.compiler_messages import MISSING_MAIN_ADVICE, MISSING_MODULE_ADVICE
from grader.languages.language import Language
from grader.languages.leniency import STRICT_ADVICE
from grader.languages.mistakes import Mistake
from grader.languages.outline import SourceOutline, strip_brace_contents, without_comments
from grader.languages.sanitizers import (
    SANITIZER_ENVIRONMENT,
    SANITIZER_STACK_OVERFLOW,
    SYSTEM_LIBRARY,
    parse_sanitizer_frames,
)
from grader.languages.toolchains import (
    Toolchain,
    find_binutils,
    find_tool,
    make_toolchain,
    query_tool,
)
from grader.languages.traces import (
    STACK_OVERFLOW,
    CrashReport,
    describe_stack_overflow,
    find_frames,
    parse_first_report,
)
from grader.system.host import system
from grader.task.programs import ProgramFiles
from grader.task.task import Task

CMS_EDITION = "2015"  # rustc's default, since CMS passes no --edition
EDITIONS = ("2021", CMS_EDITION, "2024")
FAULT_FLAGS = ("-Coverflow-checks=on", "-Cdebug-assertions=on", "-Cdebuginfo=1")
CHECK_FLAGS = {
    None: ("-Cstrip=symbols",),
    RuntimeChecks.FAULTS: FAULT_FLAGS,
    RuntimeChecks.DEBUG: (*FAULT_FLAGS, "--cfg=LOCAL"),
    # Rust's report of a stack overflow names no function, so AddressSanitizer is linked to report
    # it.
    RuntimeChecks.STACK: ("-Cdebuginfo=1", "-ldylib=asan"),
}
PANICS = {
    # The format from Rust 1.73 on, and then the older format.
    r"^thread .* panicked at (?P<file>.+):(?P<line>\d{1,9}):\d+:\n(?P<text>.*)": "panic: {text}",
    (
        r"^thread .* panicked at '(?P<text>(?s:.){0,999}?)', "
        r"(?P<file>.+):(?P<line>\d{1,9}):\d+$"
    ): "panic: {text}",
    r"^thread .* has overflowed its stack": STACK_OVERFLOW,
    r"^(?P<text>memory allocation of \d+ bytes failed)": "{text}",
}
BACKTRACE_FRAME = r"^ +at (?:\./)?(?P<file>.+):(?P<line>\d{1,9}):\d+$"
LIBRARY_PATH = rf"/rustc/|library/|{SYSTEM_LIBRARY}"


class Rust(Language):
    name = "Rust"
    key = lexer = "rust"
    template = "fn main() {\n}\n"
    debug_command = "rustc -g {main} --crate-name solution && ./solution"
    commands = ("rustc",)
    has_checks = True
    checked_environment = (*SANITIZER_ENVIRONMENT, "RUST_BACKTRACE=1")
    debug_summary = "overflow checks, debug assertions and cfg(LOCAL) are on"
    source_pattern = rb"\bfn\s+main\s*\("
    build_files = r"Cargo\.(toml|lock)|.*\.(rlib|rmeta)"
    kattis_drivers = ("main.rs",)
    fault_warnings = (r"cannot return without recursing",)
    error_advice: ClassVar = {
        r"file not found for module": MISSING_MODULE_ADVICE,
        r"can't find crate|undeclared crate|unlinked crate|missing crate|might be missing": (
            "remove that crate: only the standard library is available"
        ),
        r"`main` function not found": MISSING_MAIN_ADVICE,
    }
    mistakes: ClassVar = {
        Mistake.BAD_SIZE: r"allocation of|capacity overflow",
        Mistake.BAD_READ: r"ParseInt",
        Mistake.ZERO_DIVISOR: r"divisor of zero",
        Mistake.UNSET_VALUE: r"`None`",
    }
    out_of_memory = r"memory allocation of \d+ bytes failed|failed to spawn thread"

    def find_toolchain(self, task: Task) -> Toolchain:
        rustc = find_tool("rustc", "rustc")
        return _make_rustc_toolchain(rustc, *([find_tool("cc", "gcc")] if system.is_unix else []))

    def outline_source(self, code: ProgramFiles, supplied: Collection[str]) -> SourceOutline:
        text = without_comments(read_source(code.main))
        functions = set(re.findall(r"\bfn\s+(\w+)", strip_brace_contents(text)))
        module = code.main.parent.name if code.main.stem == "mod" else code.main.stem
        modules = set(re.findall(r"\bmod\s+(\w+)\s*;", text))
        return SourceOutline("main" in functions, functions, {module}, modules)

    def compile_program(self, build: Build) -> BuildResult:
        name = f"{build.module_name}.rs" if build.driver else build.main
        build.replace_main_source(name, build.convert_main_to_utf8())
        build.write_grader_files()
        command = [
            build.toolchain.executable,
            "-O",
            *CHECK_FLAGS[build.checks],
            build.driver or name,
        ]
        if stack := build.stack_options:
            is_msvc = "-windows-msvc" in build.toolchain.identity
            option = f"/STACK:{stack[1]}" if is_msvc else f"-Wl,{','.join(stack)}"
            command.append(f"-Clink-arg={option}")
        command += ["-A", "unused", "-A", "nonstandard_style", "--crate-name", "solution"]
        output = ["-o", f"{OUTPUT_FOLDER}/{EXECUTABLE}"]
        edition, _ = try_options_until_one_builds(
            [CMS_EDITION] if build.strict else EDITIONS,
            lambda year: build.run_compiler(*command, *output, "--edition", year),
        )
        if edition != CMS_EDITION and build.task.rules.meant_for_cms and not build.checks:
            try:
                build.run_command(*command, "--emit=metadata", "--edition", CMS_EDITION)
            except CompileError:
                build.report_cms_violation(
                    f"it compiles as edition {edition}, but not as {CMS_EDITION}", STRICT_ADVICE
                )
        return build.make_result(
            EXECUTABLE, f"{self.name} ({edition})", is_function=bool(build.driver)
        )

    def move_locations_to_line_start(self, output: str) -> str:
        on_two_lines = r"(?m)^((?:error|warning)(?:\[E\d+\])?: .*)\n +--> (.*)$"
        return re.sub(on_two_lines, r"\2: \1", output)

    def read_trace(self, stderr: str) -> CrashReport | None:
        return parse_first_report(PANICS, stderr, LIBRARY_PATH)

    def parse_debug_crash_report(self, stderr: str) -> CrashReport | None:
        if SANITIZER_STACK_OVERFLOW in stderr:
            return describe_stack_overflow(parse_sanitizer_frames(stderr, LIBRARY_PATH))
        if not (panic := self.read_trace(stderr)):
            return None
        frames = find_frames(BACKTRACE_FRAME, stderr, LIBRARY_PATH)
        return CrashReport(panic.description.removeprefix("panic: "), (*panic.frames, *frames))


@cache
def _make_rustc_toolchain(executable: str, *linker: str) -> Toolchain:
    # rustup's proxy needs the home folder, which the sandbox hides, so use the real compiler.
    real = (
        Path(query_tool(executable, "--print", "sysroot"))
        / "bin"
        / f"rustc{system.executable_ending}"
    )
    if system.is_executable(real):
        executable = str(real)
    return make_toolchain(executable, query_tool(executable, "-vV"), [*linker, *find_binutils()])
