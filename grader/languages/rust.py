"""Rust, as a whole program or as a module of the task's driver."""

import os
from functools import cache
from pathlib import Path

from grader.errors import CompileError
from grader.languages.base import (
    EXECUTABLE,
    OUTPUT_FOLDER,
    Build,
    Built,
    Checks,
    Language,
    first_that_builds,
    linker_stack_options,
)
from grader.languages.leniency import SEE_WHY
from grader.languages.toolchains import Toolchain, ask, binutils, find_tool, make_toolchain
from grader.task.task import Task

CMS_EDITION = "2015"  # it names none
EDITIONS = ("2021", CMS_EDITION, "2024")
CHECKS = {
    None: ("-Cstrip=symbols",),
    Checks.FAULTS: ("-Coverflow-checks=on", "-Cdebug-assertions=on", "-Cdebuginfo=1"),
    # Rust's own report of a full stack names no function. The sanitizer's library takes it over.
    Checks.STACK: ("-Cdebuginfo=1", "-ldylib=asan"),
}


class Rust(Language):
    name = "Rust"
    suffixes = (".rs",)
    empty_program = b"fn main() {}\n"
    has_checks = True

    def toolchain(self, task: Task) -> Toolchain:
        return _toolchain(find_tool("rustc", "rustc"), find_tool("cc", "gcc"))

    def compile(self, build: Build) -> Built:
        name = f"{build.called_as}.rs" if build.driver else build.main
        build.move_main(name, build.main_as_utf8())
        build.write_kit()
        command = [build.toolchain.executable, "-O", *CHECKS[build.checks], build.driver or name]
        command += [f"-Clink-arg=-Wl,{option}" for option in linker_stack_options()]
        command += ["-A", "unused", "-A", "nonstandard_style", "--crate-name", EXECUTABLE]
        output = ["-o", f"{OUTPUT_FOLDER}/{EXECUTABLE}"]
        edition, _ = first_that_builds(
            [CMS_EDITION] if build.strict else EDITIONS,
            lambda year: build.compile(*command, *output, "--edition", year),
        )
        if edition != CMS_EDITION and build.task.meant_for_cms and not build.checks:
            try:
                build.run(*command, "--emit=metadata", "--edition", CMS_EDITION)
            except CompileError:
                build.note_cms_fault(f"it builds as edition {edition}, not {CMS_EDITION}", SEE_WHY)
        return build.finish(EXECUTABLE, f"{self.name} ({edition})", is_function=bool(build.driver))


@cache
def _toolchain(executable: str, linker: str) -> Toolchain:
    # rustup's proxy needs the user's home; the compiler behind it does not.
    real = Path(ask(executable, "--print", "sysroot")) / "bin" / "rustc"
    if os.access(real, os.X_OK):
        executable = str(real)
    return make_toolchain(executable, ask(executable, "--version"), [linker, *binutils()])
