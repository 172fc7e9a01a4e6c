"""A bundle gives the same code as its separate files, whichever macros the judge defines."""

import random
import subprocess

import pytest

from grader.common.errors import GraderError
from grader.export.bundling.branches import evaluate_condition, find_include_guard
from grader.export.bundling.bundler import raise_if_code_differs
from grader.export.bundling.header_search import HeaderSearch, parse_search_path
from grader.export.bundling.include_trace import parse_include_trace
from grader.export.bundling.inlining import Inliner
from grader.export.bundling.judge_flags import classify_flags
from grader.export.bundling.logical_lines import split_logical_lines
from tests.support import needs, slow, write

ONCE = "#pragma once\n"
GUARDED = "#ifndef A_H\n#define A_H\nAAA\n#endif\n"
A = '#include "a.h"\n'
B = '#include "b.h"\n'
JUDGES = ([], ["-D_OTHER"])


def inline(folder, files, compiler="g++", **options):
    """Write the files, and return the bundle of m.cpp with its inliner."""
    for name, text in files.items():
        write(folder / name, text)
    command = [compiler, "-DONLINE_JUDGE", "-Ilib", "-w", "-v", "-E", "-dI", "m.cpp"]
    done = subprocess.run(command, cwd=folder, capture_output=True, check=True)
    quote_folders, folders = parse_search_path(done.stderr.decode(), folder)
    system = frozenset(path.resolve() for path in folders if path != folder / "lib")
    search = HeaderSearch(quote_folders, folders, system, frozenset([folder]), {})
    visits = parse_include_trace(done.stdout, folder, "m.cpp")
    inliner = Inliner(search, visits, assumes_online_judge=True, **options)
    return inliner.inline_headers(b""), inliner


def assert_same_code(folder, bundle, compiler="g++", judges=JUDGES):
    def code(cwd, *arguments):
        command = [compiler, "-DONLINE_JUDGE", "-w", "-E", "-P", *arguments]
        return subprocess.run(command, cwd=cwd, capture_output=True, check=True).stdout.split()

    alone = write(folder / "judge" / "submit.cpp", bundle).parent
    for macros in judges:
        assert code(alone, "submit.cpp", *macros) == code(folder, "-Ilib", "m.cpp", *macros)


# Each case has its files, and the number of times that AAA must be in the bundle.
CASES = {
    "angle brackets, no suffix and a relative path": (
        {"m.cpp": "#include <k/a>", "lib/k/a": '#include "../b.cpp"', "lib/b.cpp": "AAA"},
        1,
    ),
    "a guard": ({"m.cpp": A + B + A, "a.h": GUARDED, "b.h": A}, 1),
    "once, by two names": ({"m.cpp": A + '#include "./a.h"', "a.h": ONCE + "AAA"}, 1),
    "first in a false branch": ({"m.cpp": f"#if 0\n{A}#endif\n{A}", "a.h": GUARDED}, 1),
    "first in another judge's branch": (
        {"m.cpp": f"#ifdef _OTHER\n{A}#endif\nx\n{A}{A}", "a.h": ONCE + "AAA"},
        2,
    ),
    "first in our own branch, through another header": (
        {"m.cpp": f"#ifndef _OTHER\n{B}#endif\nx\n{A}", "a.h": GUARDED, "b.h": ONCE + A},
        2,
    ),
    "a macro that depends on the judge": (
        {"m.cpp": f"#ifdef _OTHER\n#define W\n#endif\n#ifdef W\n{A}#endif", "a.h": "AAA"},
        1,
    ),
    "an X macro": ({"m.cpp": f"#define X 1\n{A}#undef X\n#define X 2\n{A}", "a.h": "AAA X"}, 2),
    "a guard that is undefined": ({"m.cpp": f"{A}#undef A_H\n{A}", "a.h": GUARDED}, 2),
    "a guard that another file took": (
        {"m.cpp": "#define A_H\n" + B + A, "b.h": GUARDED.replace("AAA", A), "a.h": ONCE + "AAA"},
        2,
    ),
    "a conditional once": (
        {"m.cpp": A + A, "a.h": f"#ifdef _OTHER\n{ONCE}#endif\nAAA"},
        2,
    ),
    "a cycle": ({"m.cpp": A + B, "a.h": ONCE + B + "AAA", "b.h": ONCE + A + "b"}, 1),
    "a source that includes itself": (
        {"m.cpp": "#if !__INCLUDE_LEVEL__\n#include __FILE__\nx\n#else\nAAA\n#endif"},
        2,
    ),
    "comments and strings": (
        {
            "m.cpp": f'/*\n{A}*/ // \\\n{A}R"x(\n)"\n{A})x" 1\'0 "/*" \'"\'\n'
            '/* */ # \\\n include "a.h"',
            "a.h": "AAA",
        },
        1,
    ),
    "computed names": (
        {"m.cpp": A + '#define H "a.h"\n#include H\n#undef H\n#define H <b>\n#include H'}
        | {"a.h": ONCE + "AAA", "lib/b": "b"},
        1,
    ),
    "__has_include": (
        {"m.cpp": f'#if __has_include("a.h")\n{A}#else\nx\n#endif\n{A}', "a.h": GUARDED},
        1,
    ),
    "#line": ({"m.cpp": f'#line 3 "x"\n{A}{B}', "a.h": "AAA", "b.h": "b"}, 1),
    "include_next": (
        {"m.cpp": "#include <iso646.h>", "lib/iso646.h": "#include_next <iso646.h>\nAAA"},
        1,
    ),
    "line endings and encodings": (
        {
            "m.cpp": b'\xef\xbb\xbf#include "a.h"\r\n#include "b.h"\r\nx',
            "a.h": b'\xef\xbb\xbf#define S \\\r\n"\xe9\xa0"\r\nAAA S // \x85',
            "b.h": "b // \\\n",
        },
        1,
    ),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(
    ("compiler", "is_compact"),
    [
        pytest.param("g++", False, marks=needs("g++")),
        pytest.param("clang++", True, marks=[needs("clang++"), slow]),
    ],
)
def test_every_judge_sees_the_same_code(name, compiler, is_compact, tmp_path):
    files, copies = CASES[name]
    bundle, _ = inline(tmp_path, files, compiler, is_compact=is_compact)
    assert bundle.count(b"AAA") == copies
    has_other_judge = any("_OTHER" in str(text) for text in files.values())
    assert_same_code(tmp_path, bundle, compiler, JUDGES[: 1 + has_other_judge])


@needs("g++")
def test_debugging_headers_stay_out(tmp_path):
    openings = [
        "#ifdef LOCAL",
        "#ifdef _DEBUG",
        "#ifndef ONLINE_JUDGE",
        "#ifdef ONLINE_JUDGE\n#else",
        '#if defined(MINE) && __has_include("a.h")',
        "#ifdef LOCAL\n#define SHOW\n#endif\n#ifdef SHOW",
    ]
    source = "".join(f'{opening}\n{A}#include "absent.h"\n#endif\n' for opening in openings)
    bundle, inliner = inline(tmp_path, {"m.cpp": source, "a.h": "AAA"})
    assert (b"AAA" in bundle, bundle.count(A.encode())) == (False, len(openings))
    assert list(inliner.left_out) == ['"a.h"', '"absent.h"']


@needs("g++")
def test_a_compact_bundle_keeps_strings_and_the_main_files_comments(tmp_path):
    files = {"m.cpp": f"{A}  // mine", "a.h": '// gone\n\n  a/**/b "//" R"(\n  x\n)"'}
    bundle, _ = inline(tmp_path, files, is_compact=True)
    assert bundle == b'// begin "a.h"\na b "//" R"(\n  x\n)"\n// end "a.h"\n  // mine\n'


def random_library(rng):
    def body(name, includable):
        lines = []
        for index in range(rng.randint(1, 4)):
            first, second = (f'#include "{rng.choice(includable)}"' for _ in range(2))
            condition = rng.choice(["0", "1", "defined _A", "!_B", "_A && _B", "LOCAL", "W"])
            choices = [first, f"#if {condition}\n{first}\n#else\n{second}\n#endif", "#define W 1"]
            lines += [rng.choice(choices), f"{name}_{index}"]
        return "\n".join(lines)

    names = [f"h{number}" for number in range(5)]
    files = {"m.cpp": body("m", [*names, "plain"]), "plain": body("plain", names)}
    for name in names:
        text = body(name, names)
        guarded = f"#ifndef G{name}\n#define G{name}\n{text}\n#endif"
        files[name] = rng.choice([ONCE + text, guarded])
    return files


@slow
@needs("g++")
@pytest.mark.parametrize("seed", range(30))
def test_random_libraries(seed, tmp_path):
    bundle, _ = inline(tmp_path, random_library(random.Random(seed)))
    assert_same_code(tmp_path, bundle, judges=([], ["-D_A"], ["-D_B"], ["-D_A", "-D_B"]))


@pytest.mark.parametrize(
    ("directive", "value"),
    [
        ("#ifndef NO", True),
        ("#if defined(NO) && MAYBE > 2", False),
        ("#if !defined NO || MAYBE", True),
        ("#if NO || MAYBE", None),
        ("#if !NO == 2", None),
        ("#if ~NO", None),
        ("#if 0L", False),
        ("#if NO ? 0 : 1", None),
    ],
)
def test_a_condition_is_unknown_unless_it_is_certain(directive, value):
    [line] = split_logical_lines(directive.encode())
    assert evaluate_condition(line, {"NO": False}.get) is value


@pytest.mark.parametrize(
    ("text", "is_guarded"),
    [
        (f"// c\n{ONCE}#if !defined(A)\n#define A\n#if X\n#else\n#endif\n#endif // A", True),
        (GUARDED + "x", False),
        (GUARDED + GUARDED, False),
        (GUARDED.replace("AAA", "#else"), False),
        (GUARDED.replace("AAA", "#undef A_H"), False),
        (GUARDED.replace("define A_H", "define B_H"), False),
    ],
)
def test_a_guard_covers_the_whole_file(text, is_guarded):
    assert bool(find_include_guard(split_logical_lines(text.encode()))) == is_guarded


def test_flags_become_directives_unless_they_are_for_debugging():
    debugging = ["-DLOCAL=1", "-D_GLIBCXX_DEBUG", "-UONLINE_JUDGE"]
    kept = ["-include", "/a.h", "-I", "/lib", "-D", "N=5", "-DNDEBUG", "-UX", "-fwrapv"]
    flags = classify_flags([*debugging, *kept, "-fsanitize=address", "-std=c++17"])
    assert flags.prelude == b'#define N 5\n#define NDEBUG 1\n#undef X\n#include "/a.h"'
    assert list(flags.left_out) == debugging
    assert "LOCAL" not in " ".join(flags.for_source)
    assert (flags.irreplaceable_flags, flags.language_standard_flags) == (
        ["-fwrapv"],
        ("-std=c++17",),
    )


def test_a_difference_is_shown_by_its_line():
    raise_if_code_differs(b"int a;\nint b;", b"int a; int\nb ;")
    with pytest.raises(GraderError, match="at `int b;`"):
        raise_if_code_differs(b"int a;\nint b;", b"int a; int c;")
    with pytest.raises(GraderError, match="at its end"):
        raise_if_code_differs(b"int a;", b"int a; int c;")
