"""The decisions of a C or C++ build, on made-up compiler output."""

from dataclasses import replace

import pytest

from grader.common.errors import CompileError, GraderError, NoRetryCompileError
from grader.languages.build_folder import BuildInputs, RuntimeChecks
from grader.languages.c import compilers, entry_points
from grader.languages.c.compiler_flags import filter_user_flags
from grader.languages.c.precompiled import _can_use_header
from grader.languages.c.typos import is_typo
from tests.grader.languages.fake_builds import ADD, FakeBuild, task_with, toolchain_called

CPP_STANDARDS = ["gnu++20", "gnu++17", "gnu++14", "gnu++2b", "gnu++11"]
WITH_HEADER = "solution.o: a.cpp task-files/quoted/add.h /usr/include/stdio.h\n"
KIT = {"kit": {"grader.cpp": b"int main() {}", "add.h": b""}, "driver": "grader.cpp"}


@pytest.fixture
def c_build(tmp_path, monkeypatch):
    """Return a function that makes a build whose object file defines the functions in `defines`."""

    def make(name="a.cpp", text="", *, defines=("main",), includes=WITH_HEADER, **options):
        symbols = " ".join(defines), set(defines)
        monkeypatch.setattr(entry_points, "_read_symbols", lambda build: symbols)
        build = FakeBuild(tmp_path / "build", name, text, **options)
        build.write_file("solution.d", includes.encode())
        return build

    return make


def failing_unless(flag, message="a.cpp:1:1: error: something unusual"):
    """Return a compiler that fails with `message`, unless its command line has `flag`."""

    def respond(argv):
        if "-c" in argv and flag not in argv:
            raise CompileError(message)
        return ""

    return respond


def standards_tried(build):
    words = (word for argv in build.commands if "-c" in argv for word in argv)
    return [word[5:] for word in words if word.startswith("-std=")]


def test_the_first_standard_that_compiles_is_used_and_noted(c_build):
    build = c_build(respond=failing_unless("-std=gnu++14"))
    built = build.result()
    assert (built.language, standards_tried(build)) == ("C++ (gnu++14)", CPP_STANDARDS[:3])
    [note] = built.notes
    assert "compiles as gnu++14, but not as gnu++20" in note


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, CPP_STANDARDS),
        ({"task": task_with(strict=True)}, ["gnu++20"]),
        ({"flags": ("-std=c++11", "-std=c++17", "-std=c99")}, ["c++17"]),
    ],
)
def test_strict_or_the_users_flag_leaves_one_standard(options, expected, c_build):
    toolchain = toolchain_called("g++ 12.2.0", flags=options.get("flags", ()))
    build = c_build(task=options.get("task"), toolchain=toolchain, respond=failing_unless("never"))
    with pytest.raises(CompileError, match="something unusual"):
        build.result()
    assert standards_tried(build) == expected


def test_a_typo_is_not_retried_under_other_standards(c_build):
    build = c_build(respond=failing_unless("never", "a.cpp:1:1: error: expected ';'"))
    with pytest.raises(NoRetryCompileError):
        build.result()
    assert standards_tried(build) == ["gnu++20"]


@pytest.mark.parametrize(
    ("source", "message", "expected"),
    [
        ("int x = 1", "a.cpp:1:9: error: expected ';'", True),
        ("return y;", "a.cpp:1:8: error: 'y' was not declared in this scope", True),
        ("int x = 1", "a.h:1:9: error: expected ';'", False),
        ("int x = 1", "a.cpp:1:9: error: something unusual", False),
        ("int concept;", "a.cpp:1:5: error: expected unqualified-id", False),
        ("gets(line);", "a.cpp:1:1: error: 'gets' was not declared in this scope", False),
        ("int x = 1", "a.cpp:1:9: error: expected ';'\nnote: only available from C++23", False),
        ("int x\ngets(line);", "a.cpp:1:6: error: expected ';'", True),
        ("int x;\ngets(line)", "a.cpp:2:6: error: expected ';'", False),
    ],
)
def test_a_typo_is_an_error_that_no_standard_could_cure(source, message, expected, c_build):
    assert is_typo(message, c_build(text=source)) is expected


@pytest.mark.parametrize(
    ("is_users", "strict", "is_retried"),
    [(False, False, True), (True, False, False), (False, True, False)],
)
def test_only_an_authors_source_is_given_a_missing_include(is_users, strict, is_retried, c_build):
    respond = failing_unless(
        "bits/stdc++.h", "a.cpp:1:1: error: 'sort' was not declared in this scope"
    )
    build = c_build(task=task_with(strict=strict), respond=respond, is_users=is_users)
    if is_retried:
        assert build.result().language == "C++ (gnu++20)"
    else:
        with pytest.raises(CompileError, match="sort"):
            build.result()


@pytest.mark.parametrize(
    ("defines", "is_function", "note"),
    [(["main"], False, ""), (["add"], True, ""), (["add", "main"], True, "both main and add")],
)
def test_the_driver_is_linked_only_with_the_tasks_function(defines, is_function, note, c_build):
    build = c_build(defines=defines, task=task_with(signature=ADD), **KIT)
    built = build.result()
    assert built.is_function is is_function
    assert ("task-files/quoted/grader.cpp" in build.commands[-1]) is is_function
    assert [note in text for text in built.notes] == ([True] if note else [])


@pytest.mark.parametrize(
    ("defines", "words"),
    [(["other"], "neither main nor add"), (["_Z3addl"], "parameter types differ")],
)
def test_a_source_with_no_entry_point_is_a_compile_error(defines, words, c_build):
    with pytest.raises(CompileError, match=words) as caught:
        c_build(defines=defines, task=task_with(signature=ADD), **KIT).result()
    assert caught.value.advice.endswith("int add(int a, int b)")


@pytest.mark.parametrize(("parameters", "expected"), [("long a, long b", True), ("int a", False)])
def test_a_c_function_of_other_types_counts_if_its_arity_fits(parameters, expected, c_build):
    text, task = f"long add({parameters}) {{}}", task_with(signature=ADD)
    build = c_build("a.c", text, defines=["add", "main"], task=task)
    assert entry_points.find_entry_points(build, agrees_with_header=False) == (expected, True)


@pytest.mark.parametrize(
    ("name", "text", "includes", "note"),
    [
        ("a.cpp", "", WITH_HEADER, ""),
        ("a.cpp", "", "solution.o: a.cpp\n", "does not include add.h"),
        ("a.cpp", 'extern "C" int add();', "solution.o: a.cpp\n", ""),
        ("a.c", "", "solution.o: a.c\n", ""),
        ("a.c", "", "solution.o: a.c task-files/angled/add.h\n", "in angle brackets"),
        ("a.c", "", "solution.o: a.c mine.h\n", "it includes mine.h"),
        ("a.c", "", "solution.o: a.c /usr/include/mine.h\n", ""),
    ],
)
def test_the_includes_that_cms_rejects_are_noted(name, text, includes, note, c_build):
    options = {"task": task_with(signature=ADD), "files": {"mine.h": b""}}
    notes = c_build(name, text, defines=["add"], includes=includes, **options).result().notes
    assert [note in text for text in notes] == ([True] if note else [])


@pytest.mark.parametrize(("without_macro", "note_count"), [("same", 0), ("other", 1)])
def test_online_judge_is_noted_only_if_it_changes_the_code(without_macro, note_count, c_build):
    def respond(argv):
        build.write_file(
            "solution.i", (without_macro if "-UONLINE_JUDGE" in argv else "same").encode()
        )
        return ""

    build = c_build(text="#ifdef ONLINE_JUDGE", respond=respond)
    assert len(build.result().notes) == note_count
    assert "-DONLINE_JUDGE" in build.commands[0]


def test_a_driver_that_does_not_compile_is_not_the_solutions_fault(c_build):
    def respond(argv):
        if "-c" not in argv:
            raise CompileError("task-files/quoted/grader.cpp:3:1: error: broken")
        return ""

    with pytest.raises(GraderError, match=r"does not compile: grader\.cpp:3:1"):
        c_build(defines=["add"], respond=respond, **KIT).result()


def test_a_function_that_the_driver_cannot_find_gets_advice(c_build):
    def respond(argv):
        if "-c" not in argv:
            raise CompileError("undefined reference to add")
        return ""

    with pytest.raises(CompileError) as caught:
        c_build(defines=["other"], respond=respond, **KIT).result()
    assert caught.value.advice == "define the functions that add.h declares, and no main"


def test_a_failed_static_link_falls_back_with_a_note(c_build):
    def respond(argv):
        if "-static" in argv:
            raise CompileError("cannot find -lc")
        return ""

    [note] = c_build(respond=respond).result().notes
    assert "Static linking failed" in note


def test_under_clang_a_second_main_is_renamed(c_build):
    options = {"task": task_with(signature=ADD), "toolchain": toolchain_called("clang 16")}
    build = c_build(defines=["add", "main"], **options, **KIT)
    build.result()
    assert build.commands[1][-1].startswith("-Dmain=")


def test_a_debug_build_drops_the_users_flags_that_would_undo_it(tmp_path):
    toolchain = toolchain_called("gcc 12", flags=("-std=c99", "-O3", "-static", "-DLOCAL"))
    normal = FakeBuild(tmp_path / "a", "a.c", toolchain=toolchain)
    debug = FakeBuild(tmp_path / "b", "a.c", toolchain=toolchain, checks=RuntimeChecks.FAULTS)
    assert (filter_user_flags(normal), filter_user_flags(debug)) == (
        ["-O3", "-static", "-DLOCAL"],
        ["-DLOCAL"],
    )


@pytest.mark.parametrize(
    ("label", "has_old_c_flags", "has_clang_flags"),
    [("gcc 4.9.2", False, False), ("gcc 5.1", True, False), ("clang 16.0", True, True)],
)
def test_each_compiler_gets_the_flags_that_allow_old_code(
    label, has_old_c_flags, has_clang_flags, c_build, monkeypatch
):
    monkeypatch.setattr(compilers, "_accepts_standard", lambda *_: True)
    build = c_build("a.c", toolchain=toolchain_called(label))
    build.result()
    assert ("-Wno-error=implicit-int" in build.commands[0]) is has_old_c_flags
    assert ("-Wno-error=return-type" in build.commands[0]) is has_clang_flags


@pytest.mark.parametrize(("label", "first"), [("g++ 10.2", "gnu++2a"), ("g++ 11.1", "gnu++20")])
def test_an_old_compiler_is_asked_which_standards_it_has(label, first, monkeypatch):
    monkeypatch.setattr(compilers, "_accepts_standard", lambda name, *_: name != "gnu++20")
    standards = compilers.supported_standards(toolchain_called(label), ("gnu++20", "gnu++17"))
    assert standards == (first, "gnu++17")


def test_a_header_that_only_gcc_has_is_our_error_under_clang(monkeypatch):
    monkeypatch.setattr(compilers, "_uses_libstdcxx", lambda *_: False)
    failure = CompileError("a.cpp:1:10: fatal error: 'ext/rope' file not found")
    compilers.raise_if_needs_gcc_library(failure, toolchain_called("g++ 12"))
    compilers.raise_if_needs_gcc_library(CompileError("error: oops"), toolchain_called("clang 16"))
    with pytest.raises(GraderError, match="source uses ext/rope"):
        compilers.raise_if_needs_gcc_library(failure, toolchain_called("clang 16"))


def test_the_compiler_variable_may_hold_a_cache_and_arguments(monkeypatch):
    monkeypatch.setattr(compilers, "_make_compiler_toolchain", lambda *words: words)
    monkeypatch.setenv("CC", "ccache /bin/sh -DX=1")
    assert compilers.find_compiler("CC", ("gcc",)) == ("/bin/sh", "-DX=1")
    monkeypatch.setenv("CC", "no-such-cc")
    with pytest.raises(GraderError, match="no-such-cc, set in the environment variable CC"):
        compilers.find_compiler("CC", ("gcc",))


STDCXX = b"#include <bits/stdc++.h>\n"
HEADERS = {"plain.h": b"#ifndef A_H\n#define A_H\nint f();\n#endif", "macro.h": b"#define N 1"}


@pytest.mark.parametrize(
    ("top", "expected"),
    [
        (b"", True),
        (b"// mine\n/* too */\n#include <vector>\n", True),
        (b'#include "plain.h"\n', True),
        (b'#include "macro.h"\n', False),
        (b'#include "mine.h"\n', False),
        (b"#include <unistd.h>\n", False),
        (b"#define _GLIBCXX_DEBUG\n", False),
        (b"// continued \\\n", False),
    ],
)
def test_the_precompiled_header_needs_a_source_that_sets_nothing_before_it(top, expected):
    sources = BuildInputs("a.cpp", {"a.cpp": top + STDCXX, "mine.h": b""}, "a.cpp", kit=HEADERS)
    assert _can_use_header(toolchain_called("g++ 12"), sources) is expected


def test_the_precompiled_header_needs_plain_gcc_and_its_own_bits_folder(tmp_path):
    sources, gcc = BuildInputs("a.cpp", {"a.cpp": STDCXX}, "a.cpp"), toolchain_called("g++ 12")
    assert not _can_use_header(toolchain_called("clang 16"), sources)
    assert not _can_use_header(replace(gcc, arguments=("-m32",)), sources)
    with_library = replace(gcc, library_paths=(str(tmp_path),))
    assert _can_use_header(with_library, sources)
    (tmp_path / "bits").mkdir()
    assert not _can_use_header(with_library, sources)
