"""The flags, notes and messages of debug builds, without a compiler."""

from dataclasses import replace
from pathlib import Path

import pytest

from grader.common.errors import CompileError
from grader.diagnosis import faults
from grader.languages import debug_builds
from grader.languages.build_folder import DEBUG_CHECKS, RuntimeChecks
from grader.languages.c.compile_step import compiler_command
from grader.languages.c.link_step import link
from grader.languages.executable import Program, ProgramSource
from grader.languages.sanitizers import SANITIZER_EXIT_CODE
from grader.system.measurement import Measurement
from grader.task.cases import Case
from grader.task.programs import ProgramFiles
from grader.verdicts.explain import UNREPORTED_CHECK, explain_failure
from grader.verdicts.verdict import CaseResult, Verdict
from tests.grader.languages.fake_builds import FakeBuild, language_of, task_with, toolchain_called
from tests.support import write


@pytest.mark.parametrize("checks", [None, RuntimeChecks.FAULTS, *DEBUG_CHECKS])
def test_only_a_debug_build_swaps_the_macros(checks, tmp_path):
    toolchain = toolchain_called("gcc 12.2.0", flags=("-DNDEBUG",))
    build = FakeBuild(tmp_path, "a.cpp", toolchain=toolchain, checks=checks)
    command = compiler_command(build, build.language._dialect, "gnu++20")
    macros = {"-DLOCAL", "-DONLINE_JUDGE", "-DNDEBUG"}.intersection(command)
    assert macros == ({"-DLOCAL"} if checks in DEBUG_CHECKS else {"-DONLINE_JUDGE", "-DNDEBUG"})


def test_a_build_without_sanitizers_links_none_and_keeps_the_assertions(tmp_path):
    build = FakeBuild(tmp_path, "a.cpp", checks=RuntimeChecks.DEBUG_WITHOUT_SANITIZERS)
    dialect = build.language._dialect
    compiling = compiler_command(build, dialect, "gnu++20")
    assert "-D_GLIBCXX_ASSERTIONS" in compiling
    assert "sanitize" not in " ".join([*compiling, *link(build, dialect, [], with_kit=False)])


@pytest.mark.parametrize(
    ("name", "flags"),
    [("a.pas", {"-Cr", "-Co", "-dLOCAL"}), ("a.rs", {"-Coverflow-checks=on", "--cfg=LOCAL"})],
)
def test_pascal_and_rust_get_their_checks(name, flags, tmp_path):
    build = FakeBuild(tmp_path, name, checks=RuntimeChecks.DEBUG)
    build.result()
    assert {*flags, "-dONLINE_JUDGE"}.intersection(build.commands[0]) == flags


def test_java_gets_assertions_and_swaps_the_properties():
    java = language_of("a.java")
    program = java.describe_built_program(
        toolchain_called("Java 17"), Path("out"), "Main", task_with()
    )
    argv = java.with_debug_options(program).argv
    assert set(argv) ^ set(program.argv) == {"-ea", "-DLOCAL=true", "-DONLINE_JUDGE=true"}


def debug_build(monkeypatch, source, error):
    """Make a debug build, where a build with sanitizers fails with `error`."""

    def build_program(code, task, workspace, checks):
        if checks is RuntimeChecks.DEBUG:
            raise CompileError(error)
        return Program((), ())

    monkeypatch.setattr(debug_builds, "build_program", build_program)
    monkeypatch.setattr("grader.languages.c.sanitizer_probe.sanitizers_work", lambda *_: True)
    return debug_builds.build_debug_program(ProgramFiles(source), task_with(), None)


def test_arrays_that_are_too_large_for_the_sanitizers_are_no_compile_error(monkeypatch, tmp_path):
    program = debug_build(monkeypatch, tmp_path / "a.cpp", "relocation truncated to fit")
    assert "only the library's assertions are on" in program.notes[0]


def test_a_system_without_sanitizers_says_so(monkeypatch, tmp_path):
    monkeypatch.setattr(language_of("a.c"), "has_checks", False)
    [note] = debug_build(monkeypatch, tmp_path / "a.c", "no libasan").notes
    assert "sanitizers do not work here, so no check is on" in note


@pytest.mark.parametrize(("text", "is_mentioned"), [("#ifdef LOCAL", True), ("LOCALS", False)])
def test_a_compile_error_mentions_the_macros_if_the_source_does(
    text, is_mentioned, monkeypatch, tmp_path
):
    with pytest.raises(CompileError) as caught:
        debug_build(monkeypatch, write(tmp_path / "a.cpp", text), "a.cpp:1: error")
    assert ("--debug defines LOCAL" in caught.value.advice) == is_mentioned


def explained(stderr):
    program = Program((), (), origin=ProgramSource(ProgramFiles(Path("a.c")), b"one\ntwo\n", "a.c"))
    usage = Measurement(SANITIZER_EXIT_CODE, stderr_tail=stderr.encode())
    result = CaseResult(Case("1", "", Path("in"), Path("out"), ()), Verdict.RE, "", usage)
    return explain_failure(result, task_with(), replace(program, is_debug=True), ["error.txt"])


def test_a_failed_check_is_the_cause_in_plain_words():
    result = explained("a.c:2:5: runtime error: index 3 out of bounds for type 'int [3]'\n")
    assert result.detail == "index 3 is outside int[3] at a.c:2\ntwo"


def test_a_failed_check_in_the_tasks_grader_may_not_be_the_users_fault():
    assert "may not be your fault" in explained("grader.c:2:5: runtime error: oops\n").advice


def test_a_failed_check_is_recognised_when_standard_error_is_redirected():
    result = explained("")
    assert (result.detail, "freopen" in result.advice) == (UNREPORTED_CHECK, True)


def test_only_a_lost_report_makes_us_build_with_checks_again(tmp_path):
    case = Case("1", "", write(tmp_path / "in", "3"), Path("out"), ())
    causes = {"oops at a.c:2": Verdict.RE, "expected 3": Verdict.WA, UNREPORTED_CHECK: Verdict.RE}
    failures = [
        CaseResult(case, verdict, cause, Measurement()) for cause, verdict in causes.items()
    ]
    program = Program(
        (), (), origin=ProgramSource(ProgramFiles(Path("a.c")), b"", "a.c"), is_debug=True
    )
    assert faults._choose_failures_to_rerun(failures, program) == failures[2:]
