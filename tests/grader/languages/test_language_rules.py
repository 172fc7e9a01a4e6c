"""The decisions of Pascal, Python, Java and Rust builds, on made-up compiler output."""

from dataclasses import replace
from pathlib import Path

import pytest

from grader.common.errors import CompileError
from grader.languages import has_source_suffix, languages_for
from grader.languages.build_cache import language_refusal_reason
from grader.languages.io_files import candidate_input_names
from grader.languages.java import QUICK_JIT
from grader.languages.leniency import check_size_and_encoding_for_cms
from grader.languages.python import describe_ignored_version_file
from grader.languages.python_2 import is_python_2
from grader.languages.python_analysis import (
    find_misdeclared_function_line,
    is_function_only_solution,
)
from grader.task.programs import ProgramFiles
from grader.task.task import MIB, GraderFiles, Limits
from tests.grader.languages.fake_builds import (
    ADD,
    FakeBuild,
    language_of,
    task_with,
    toolchain_called,
)
from tests.support import write


@pytest.mark.parametrize(
    ("name", "languages", "is_source"),
    [
        ("a.CPP", ["C++"], True),
        ("a.c", ["C"], True),
        ("a.C", ["C++", "C"], True),
        ("a.go", [], True),
        ("a.txt", [], False),
    ],
)
def test_the_suffix_decides_the_language(name, languages, is_source):
    assert [language.name for language in languages_for(Path(name))] == languages
    assert has_source_suffix(Path(name)) is is_source


STUBS = {".cpp": GraderFiles("grader.cpp", {}), ".c": GraderFiles("grader.c", {})}


@pytest.mark.parametrize(
    ("rules", "reason"),
    [
        ({"stubs": STUBS}, ""),
        ({"languages": ("python",)}, ""),
        ({"languages": ("java",)}, "does not allow Python; write it in Java"),
        ({"stubs": STUBS, "needs_stub": True}, "has no grader for Python; write it in C++ or C"),
    ],
)
def test_a_task_may_refuse_a_language(rules, reason):
    assert language_refusal_reason(language_of("a.py"), task_with(**rules)) == reason


def test_the_cms_size_limit_is_a_note_or_under_strict_an_error(tmp_path):
    at_limit, over = write(tmp_path / "a", "x" * 100_000), write(tmp_path / "b", "x" * 100_001)
    assert check_size_and_encoding_for_cms(at_limit, task_with(strict=True)) == []
    assert check_size_and_encoding_for_cms(over, task_with(meant_for_cms=False)) == []
    assert "100,001 bytes" in check_size_and_encoding_for_cms(over, task_with())[0]
    with pytest.raises(CompileError, match="100 KB"):
        check_size_and_encoding_for_cms(over, task_with(strict=True))


def test_a_source_in_utf_16_is_noted(tmp_path):
    [note] = check_size_and_encoding_for_cms(
        write(tmp_path / "a", "x".encode("utf-16")), task_with()
    )
    assert "UTF-16" in note


@pytest.mark.parametrize(
    ("source", "names"),
    [
        ('scanf("%d"); puts("a.in");', []),
        ('fopen("./b.inp"); fopen("input.txt"); fopen("b.out");', ["t.in", "b.inp", "input.txt"]),
        ('name = "cow"; open(name + ".in")', ["t.in", "cow.in"]),
        ('#define IO(x) freopen(#x ".in")\nIO(cow);', ["t.in", "cow.in"]),
    ],
)
def test_the_input_file_names_come_from_the_source(source, names):
    assert candidate_input_names([source.encode()], ["t.in"]) == names


FUNCTION = "def add(a, b): pass\n"


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (FUNCTION, True),
        (FUNCTION + "print(add(1, 2))", True),
        (FUNCTION + "line = sys.stdin.readline", True),
        (FUNCTION + "if __name__ == '__main__': input()", True),
        (FUNCTION + "def unused(): input()", True),
        (FUNCTION + "input()", False),
        (FUNCTION + "line = sys.stdin.readline\nline()", False),
        (FUNCTION + "def main(): input()\nmain()", False),
        ("add = lambda a, b: 0", True),
        ("def add(*numbers): pass", True),
        ("def add(a, b, c=0): pass", True),
        ("def add(a, b, c): pass", False),
        ("def add(a): pass", False),
        ("def other(a, b): pass", False),
    ],
)
def test_a_python_function_fits_the_signature_and_reads_nothing_on_import(source, expected):
    assert is_function_only_solution(source.encode(), ADD) is expected


@pytest.mark.parametrize(
    ("source", "line"),
    [("\ndef add(a): pass", 2), ("def add(a): pass\nadd(1)", None), (FUNCTION, None)],
)
def test_an_unused_function_with_wrong_parameters_is_located(source, line):
    assert find_misdeclared_function_line(source.encode(), ADD) == line


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("print 1", True),
        ("for i in xrange(3): pass", True),
        ("#!/usr/bin/python2\nprint(1)", True),
        ("#!/usr/bin/python3\nxrange(3)", False),
        ("xrange = range\nxrange(3)", False),
        ("print(1)", False),
        ("def (", False),
    ],
)
def test_python_2_is_recognised(source, expected, tmp_path):
    assert is_python_2(ProgramFiles(write(tmp_path / "a.py", source))) is expected


@pytest.mark.parametrize(
    ("version", "note_count"), [("3.11", 0), ("3", 0), ("3.1", 1), ("pypy3.11", 1), ("system", 0)]
)
def test_a_python_version_file_is_noted_if_it_differs(version, note_count, tmp_path):
    write(tmp_path / ".python-version", version)
    notes = describe_ignored_version_file([tmp_path / "src"], toolchain_called("Python 3.11.2"))
    assert len(notes) == note_count


@pytest.mark.parametrize(("files", "entry"), [({}, "solution.py"), ({"b.py": b""}, "random.py")])
def test_a_lone_python_script_cannot_shadow_a_module(files, entry, tmp_path):
    assert FakeBuild(tmp_path, "random.py", files=files).result().entry == entry


@pytest.mark.parametrize(
    ("name", "strict", "mode"),
    [
        ("a.pas", False, None),
        ("a.dpr", False, "-Mdelphi"),
        ("a.lpr", False, "-Mobjfpc"),
        ("a.dpr", True, None),
    ],
)
def test_the_pascal_mode_follows_the_suffix_unless_strict(name, strict, mode, tmp_path):
    build = FakeBuild(tmp_path, name, "var x: Integer; begin end.", task_with(strict=strict))
    built = build.result()
    assert next((word for word in build.commands[0] if word.startswith("-M")), None) == mode
    assert (len(built.notes), len(built.warnings)) == ((1, 0) if mode else (0, 1))


def test_a_pascal_program_is_refused_where_the_task_needs_a_unit(tmp_path):
    with pytest.raises(CompileError, match="the task needs a unit"):
        FakeBuild(tmp_path, "a.pas", "begin end.", driver="grader.pas").result()


@pytest.mark.parametrize(
    ("editions", "strict", "language", "note_count"),
    [
        (["2015", "2021"], False, "Rust (2021)", 0),
        (["2021"], False, "Rust (2021)", 1),
        (["2015"], False, "Rust (2015)", 0),
        (["2015", "2021"], True, "Rust (2015)", 0),
    ],
)
def test_the_rust_edition_is_the_first_that_compiles(
    editions, strict, language, note_count, tmp_path
):
    def respond(argv):
        if argv[-1] not in editions:
            raise CompileError("error: wrong edition")
        return ""

    built = FakeBuild(tmp_path, "a.rs", task=task_with(strict=strict), respond=respond).result()
    assert (built.language, len(built.notes)) == (language, note_count)


def java_entry(folder, source, classes):
    """Return the class to start, if javap lists a main method in each of `classes`."""
    main = "  public static void main(java.lang.String[]);"
    listing = "".join(f"class {name} {{\n{main}\n}}\n" for name in classes)
    build = FakeBuild(folder, "a.java", source, respond=lambda argv: listing)
    build.write_file("out/A.class", b"")
    return build.result().entry


@pytest.mark.parametrize(
    ("source", "classes", "entry"),
    [
        ("public class B {}", ["Main", "p.B"], "p.B"),
        ("class A { public class B {} }", ["B", "Main"], "Main"),
        ("/* public class B */", ["A$Inner", "Z"], "Z"),
    ],
)
def test_java_starts_the_public_class_or_else_main(source, classes, entry, tmp_path):
    assert java_entry(tmp_path, source, classes) == entry


def test_java_with_no_main_method_is_a_compile_error(tmp_path):
    with pytest.raises(CompileError, match="Found no class"):
        java_entry(tmp_path, "class A {}", [])


@pytest.mark.parametrize(("seconds", "is_quick"), [(1.99, True), (2, False)])
def test_java_gets_the_memory_limit_as_heap_and_a_jit_for_the_time_limit(seconds, is_quick):
    task = replace(task_with(), limits=Limits(seconds, 64 * MIB))
    program = language_of("a.java").describe_built_program(
        toolchain_called("Java 17"), Path("out"), "Main", task
    )
    assert "-Xmx65536k" in program.argv
    assert (QUICK_JIT in program.argv) is is_quick
    assert (program.needs_threads, program.heap_exhausted[0]) == (True, 3)


@pytest.mark.parametrize(
    ("name", "source", "has_main", "provides", "needed"),
    [
        ("a.cpp", "int f() { return g(); }\nstatic int h() {}\nint n;", False, {"f", "n"}, "g"),
        ("a.cpp", "int main() { f(); }", True, {"main"}, "f"),
        ("a.c", "// int main() {}\nextern int n;", False, set(), "n"),
        ("a.pas", "unit Lib; interface uses Other; end.", False, {"lib"}, "other"),
        ("lib.py", "import other\ndef f(): pass", False, {"lib"}, "other"),
        ("random.py", "import other\nprint(1)", True, set(), "other"),
        ("lib.rs", "mod other;\nfn f() { fn main() {} }", False, {"lib"}, "other"),
        ("A.java", "class A { void f() { new B(); } }", False, {"A"}, "class B"),
        ("A.java", "class A { static void main() { B.f(); } }", True, {"class A"}, "class B"),
    ],
)
def test_an_outline_has_what_a_source_defines_and_needs(
    name, source, has_main, provides, needed, tmp_path
):
    outline = language_of(name).outline_source(ProgramFiles(write(tmp_path / name, source)), ())
    assert (outline.has_main, outline.provides, needed in outline.needs) == (
        has_main,
        provides,
        True,
    )
