"""Free Pascal, as a whole program or as the task's unit."""

import os
import re
from dataclasses import dataclass
from functools import cache, partial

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
from grader.languages.leniency import ONLINE_JUDGE_NOTE
from grader.languages.toolchains import Toolchain, ask, binutils, find_tool, make_toolchain
from grader.task.task import Task

# -gl, in place of stripping, puts line numbers into a runtime error.
FLAGS = ("-dEVAL", "-O2", "-XS", "-gl", "-l-", "-v0ew")
# Free Pascal's check allows 4 MiB, whatever the stack's real size.
WHOLE_STACK = b"""unit wholestack;
interface
implementation
uses BaseUnix;
var limit: TRLimit;
initialization
  if FpGetRLimit(RLIMIT_STACK, @limit) = 0 then
    StackBottom := StackBottom + StackLength - limit.rlim_cur div 8 * 7;
end.
"""
CHECKS = {
    None: (),
    Checks.STACK: ("-Ct", "-OoNOSTACKFRAME", "-Fawholestack"),
    Checks.FAULTS: ("-O-", "-Cr", "-Co", "-Sa"),
}
COMMENT = re.compile(rb"\{.*?\}|\(\*.*?\*\)|//[^\r\n]*", re.DOTALL)
MODE_DIRECTIVE = re.compile(rb"(?i)(\{|\(\*)\$mode +(objfpc|delphi)")
USER_CONFIG = "~/.fpc.cfg"


@dataclass(frozen=True)
class Dialect:
    mode: str
    flags: tuple[str, ...]


FPC = Dialect("fpc", ())
DELPHI = Dialect("delphi", ("-Mdelphi",))
DIALECTS = {".dpr": DELPHI, ".lpr": Dialect("objfpc", ("-Mobjfpc", "-Scgh"))}  # Lazarus's own


class Pascal(Language):
    name = "Pascal"
    suffixes = (".pas", ".pp", ".dpr", ".lpr")
    empty_program = b"begin end.\n"
    has_checks = True

    def toolchain(self, task: Task) -> Toolchain:
        return _toolchain(find_tool("fpc", "fp-compiler"))

    def compile(self, build: Build) -> Built:
        code = COMMENT.sub(b" ", build.main_text)
        is_unit = bool(re.match(rb"\s*unit\s", code, re.IGNORECASE))
        suffix = os.path.splitext(build.own_name)[1].lower()
        dialect = FPC if build.strict else DIALECTS.get(suffix, FPC)
        text = (
            _without_delphi_boilerplate(build.main_text) if dialect is DELPHI else build.main_text
        )
        # Units are found by their files' names, so a program must not be called math.pas.
        build.move_main(f"{build.task.name}.pas" if is_unit else "program.pas", text)
        build.write_kit()
        if build.checks is Checks.STACK:
            build.write("wholestack.pas", WHOLE_STACK)
        if build.driver and not (is_unit or build.task.signature):
            raise CompileError(f"{build.own_name}: error: it is no unit", _write_unit(build))
        attempt = partial(_compile, build, build.driver if is_unit and build.driver else build.main)
        dialect, _ = first_that_builds(dict.fromkeys([dialect, FPC]), attempt)

        if re.search(rb"(?i)\$(if|else)[^}\n]*\bONLINE_JUDGE\b", text):
            build.note_on_cms(ONLINE_JUDGE_NOTE)
        if not MODE_DIRECTIVE.search(text):
            if dialect is FPC:
                _warn_of_short_integers(build, text)
            else:
                build.note_on_cms(
                    f"Built in {dialect.mode} mode, as its extension implies. CMS would give it"
                    f" 16-bit Integers; add {{$mode {dialect.mode}}}."
                )
        return build.finish(EXECUTABLE, self.name, is_function=is_unit)


def _compile(build: Build, main: str, dialect: Dialect) -> None:
    config = os.path.expanduser(USER_CONFIG)
    command = [build.toolchain.executable]
    command += ["-n", f"@{config}"] if config in build.toolchain.visible else []
    command += [] if build.strict else ["-dONLINE_JUDGE"]
    command += [*FLAGS, *CHECKS[build.checks], *dialect.flags]
    command += [f"-k{option}" for option in linker_stack_options()]
    try:
        build.compile(*command, "-FU.", f"-o{OUTPUT_FOLDER}/{EXECUTABLE}", main)
    except CompileError as failure:
        misfit = rf"(?m)^{re.escape(main)}\(.* Error|Illegal unit name"
        if main == build.driver and re.search(misfit, str(failure)):
            failure.advice = _write_unit(build)
        raise


def _write_unit(build: Build) -> str:
    signature = build.task.signature
    heading = signature.declarations[".pas"] if signature else "the task's functions"
    return f"write unit {build.task.name}, with {heading} in its interface"


def _without_delphi_boilerplate(text: bytes) -> bytes:
    """Delphi's new project links a resource file and puts System before its units' names."""
    text = re.sub(rb"(?i)\{\$R +\*\.res *\}", b"", text)
    return re.sub(
        rb"(?is)\buses\b.*?;", lambda uses: re.sub(rb"(?i)\bSystem\.", b"", uses[0]), text
    )


def _warn_of_short_integers(build: Build, text: bytes) -> None:
    code = COMMENT.sub(lambda comment: b"\n" * comment[0].count(b"\n"), text)
    use = re.search(rb"(?i)\binteger\b(\s*=)?", code)
    if use and not use[1]:  # unless the program gives the name its own meaning
        line = code.count(b"\n", 0, use.start()) + 1
        build.warnings.insert(
            0, f"{build.own_name}:{line}: Integer ends at 32767, here as in CMS; use LongInt"
        )


@cache
def _toolchain(executable: str) -> Toolchain:
    backend = ask(executable, "-PB")
    # An installation under the home folder keeps its unit paths in the user's own file.
    config = os.path.expanduser(USER_CONFIG)
    needs = [config] if os.path.isfile(config) else []
    helpers = [backend] if os.path.isabs(backend) else []
    return make_toolchain(executable, ask(executable, "-iW"), [*helpers, *binutils()], needs)
