"""Code that relies on Windows is named, with its line and its portable form."""

import pytest

from grader.languages.c.windows_habits import find_windows_habits
from grader.languages.hints import HintKind, hint_in_warning
from tests.library import judge
from tests.support import needs, slow, write


@pytest.mark.parametrize(
    ("code", "kind", "advice"),
    [
        ('scanf("%d%I64d", &n, &m);', HintKind.SCANF, "write %lld"),
        ('scanf("%d", &n); printf("%05I64u", n);', HintKind.PRINTF, "write %05llu"),
        ('printf("%" "I64d", n);', HintKind.PRINTF, "write %lld"),
        ("x = rand() << 15 | rand();", HintKind.RAND, "rand() & 32767"),
        ("return rand()*rand() % n;", HintKind.RAND, "rand() & 32767"),
        ("x = (rand() * 32768 + rand()) % n;", HintKind.RAND, "rand() & 32767"),
        ("p = (double)rand() / 32767;", HintKind.RAND, "rand() & 32767"),
        ('system("PAUSE");', HintKind.PAUSE, "remove it"),
    ],
)
def test_a_habit_is_found_with_its_line(code, kind, advice):
    [hint] = find_windows_habits(f"int n;\n{code}", "a.c")
    assert (hint.kind, hint.place) == (kind, "a.c:2")
    assert advice in hint.advice
    assert hint_in_warning(hint.as_warning()) == hint


@pytest.mark.parametrize(
    "code",
    [
        'printf("%lld 100%%I64d", n);',
        'puts("pause"); puts("x = rand() << 15");',
        "x = rand() % 32768 + rand() / RAND_MAX;",
        "x = (rand() & 32767) << 15;",
        "tree[i].priority = rand() << 15 | rand();",
        "x = (long long)rand() << 15; y = 1LL * rand() * rand();",
        "int rand() { return 4; } int x = rand() << 15;",
    ],
)
def test_portable_code_has_no_habit(code):
    assert find_windows_habits(code, "a.c") == []


GUARDED = """#include <stdio.h>
#ifdef _WIN32
#define FORMAT "%I64d"
#else
#define FORMAT "%lld"
#endif
int main() { long long n = 17; /* printf("%I64d", n);
*/ sscanf("17", FORMAT, &n);
#define UNSIGNED "%I64u"
printf(UNSIGNED, n); }
"""


@needs("gcc")
def test_only_the_code_that_is_compiled_counts(sample, tmp_path):
    solution = judge(sample, write(tmp_path / "a.c", GUARDED.replace("\n", "\r\n")))
    [warning] = (warning for warning in solution["warnings"] if "Windows" in warning)
    assert warning.startswith("a.c:10: %I64u in printf works only on Windows")


@slow
@needs("gcc")
def test_a_passing_source_gets_no_hint(sample, tmp_path):
    solution = judge(sample, write(tmp_path / "a.c", GUARDED.replace("17", "18")))
    assert (solution["verdict"], solution["warnings"]) == ("AC", [])
