"""The hints about wrong files that we find in a source."""

from dataclasses import replace

import pytest

from grader.languages.c.active_code import without_unused_functions
from grader.languages.c.standard_streams import find_abandoned_streams, find_mismatched_reopen
from grader.languages.file_hints import FileHints
from grader.languages.hints import Hint, HintKind, hint_in_warning
from grader.task.programs import SolutionIO
from tests.grader.languages.fake_builds import FakeBuild, language_of, task_with

FILES = SolutionIO(("sum.in",), "sum.out", stdin=False, stdout=False)
ANY_NAME = SolutionIO(("sum.in",), "sum.out", takes_any_name=True)
WRONG_INPUT = "it reads {}, but the input is in sum.in"


def required_file_hints(name, code, ignores_case=False):
    hints = FileHints(name, language_of(name).key, FILES)
    return [
        hint.headline for hint in hints.for_required_files(code, code, ignores_case=ignores_case)
    ]


@pytest.mark.parametrize(
    ("name", "code", "headline"),
    [
        ("a.c", '\nfreopen("sun" ".in", "r", stdin);', "a.c:2: it reads sun.in, but"),
        ("a.c", r'fopen("D:\\oi\\sum.in", "r");', r"a.c:1: it reads D:\oi\sum.in, but"),
        ("a.cpp", 'ifstream in("sum.txt");', "a.cpp:1: it reads sum.txt, but"),
        ("a.c", '\n// freopen("sum.in", "r", stdin);', "a.c:2: it never reads sum.in, because"),
        ("a.pas", "{'a.in'}\nconst fi = 'sum.inp';", "a.pas:2: it reads sum.inp, but"),
        ("a.py", "# 'a.in'\nopen('input.txt')", "a.py:2: it reads input.txt, but"),
        ("a.java", 'new File("in.txt")', "a.java:1: it reads in.txt, but"),
        ("a.py", "input()", "it never reads sum.in"),
    ],
)
def test_a_required_input_that_is_not_opened_is_named(name, code, headline):
    on_input, on_output = required_file_hints(name, code)
    assert on_input.startswith(headline)
    assert on_output == "it never writes sum.out"


@pytest.mark.parametrize(
    "code",
    [
        'open("./sum.in"); open("SUM.OUT")',
        'name = "sum"; open(name + ".in"); open(name + ".out")',
        'name = "sum"; open(f"{name}.in"); open("%s.out" % name)',
        'open("local.in" if debug else "sum.in"); open("sum." + "out")',
    ],
)
def test_a_source_that_may_open_the_required_files_has_no_hint(code):
    assert required_file_hints("a.py", code) == []


def test_another_letter_case_is_a_mistake_only_where_it_matters():
    code = 'open("SUM.IN"); open("sum.out")'
    [headline] = required_file_hints("a.py", code)
    assert "Windows ignores letter case" in headline
    assert required_file_hints("a.py", code, ignores_case=True) == []


def test_a_build_warns_of_required_files_only_if_it_sees_all_the_users_code(tmp_path):
    def warnings(folder, *, is_function=False, **sources):
        task = replace(task_with(), streams=FILES)
        build = FakeBuild(tmp_path / folder, "a.py", "input()", task, **sources)
        return build.make_result("a.py", "Python", is_function=is_function).warnings

    assert len(warnings("alone", is_users=True)) == 2
    assert warnings("authors") == []
    assert warnings("function", is_users=True, is_function=True) == []
    assert warnings("module", is_users=True, files={"files.py": b""}) == []


def abandoned(folder, code, streams=None):
    task = replace(task_with(), streams=streams or SolutionIO())
    build = FakeBuild(folder, "a.cpp", code, task)
    return [hint.text.partition(",")[0] for hint in find_abandoned_streams(code, build)]


REOPEN = 'freopen("in.txt", "r", stdin);'


@pytest.mark.parametrize(
    ("code", "texts"),
    [
        (f"int main() {{ {REOPEN} }}", ["it reads in.txt"]),
        (f"void f() {{ {REOPEN} }} int main() {{ f(); }}", ["it reads in.txt"]),
        ('int main() { freopen("o.txt", "w", stdout); }', ["it writes o.txt"]),
        ('ifstream cin("in.txt"); int main() { cin >> n; }', ["it reads in.txt"]),
        ('int main() { f = fopen("in.txt", "r"); }', ["it reads in.txt"]),
        ('int main() { f = fopen("log.txt", "w"); }', []),
        ('ifstream in("in.txt"); int main() { cin >> n; }', []),
        ('int main() { freopen("/dev/stdin", "r", stdin); }', []),
        ('int main() { freopen("log.txt", "w", stderr); }', []),
        (f"int main() {{ if (local) {REOPEN} }}", []),
        (f"int main() {{ if (local) {{ f(); {REOPEN} }} }}", []),
        (f"void f(); int main() {{ if (local) f(); }} void f() {{ {REOPEN} }}", []),
        (f"namespace io {{ void f() {{ {REOPEN} }} }} int main() {{}}", []),
    ],
)
def test_a_file_in_place_of_a_standard_stream_is_named_if_it_is_always_used(code, texts, tmp_path):
    assert abandoned(tmp_path, code) == texts


@pytest.mark.parametrize(
    ("name", "is_missing"), [("in.txt", False), ("./a.inp", False), ("/home/ann/in.txt", True)]
)
def test_a_local_file_that_we_cannot_provide_gets_a_hint(name, is_missing, tmp_path):
    texts = abandoned(tmp_path, f'freopen("{name}", "r", stdin);', ANY_NAME)
    assert texts == ([f"it reads {name}"] if is_missing else [])


def test_a_file_name_that_we_guessed_may_be_our_mistake():
    hints = FileHints("a.py", "python", ANY_NAME)
    hint = hints.for_missing_file("open('data.txt')", "No such file: 'data.txt'", 1)
    assert "if we guessed the wrong name" in hint.advice


def test_a_freopen_whose_mode_does_not_fit_its_stream_is_named():
    [hint] = find_mismatched_reopen(f'{REOPEN}\nfreopen("a.out", "w", stdin);', "a.c")
    assert (hint.kind, hint.line) == (HintKind.OUTPUT, 2)
    assert hint.advice.endswith('"w", stdout')
    assert find_mismatched_reopen(f'{REOPEN} freopen("a.out", "w", stdout);', "a.c") == []


def test_a_function_that_is_never_called_is_left_out():
    code = 'void a() {\n{ "A"; } "}"; }\nvoid b() { "B"; }\nint main() { b(); "M"; }'
    kept = without_unused_functions(code)
    assert [letter for letter in "ABM" if letter in kept] == ["B", "M"]
    assert list(map(len, kept.split("\n"))) == list(map(len, code.split("\n")))


@pytest.mark.parametrize("line", [0, 7])
def test_a_hint_is_read_back_from_its_warning(line):
    hint = Hint(HintKind.INPUT, "my a.c", line, WRONG_INPUT.format("C: a; b.in"), "read sum.in")
    assert hint_in_warning(hint.as_warning()) == hint
    assert hint_in_warning("a.c:1:2: warning: it reads a; b") is None
