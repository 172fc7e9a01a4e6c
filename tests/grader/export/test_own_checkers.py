"""A checker whose protocol was detected gives the same verdicts after it is exported."""

import pytest

from tests.grader.export.test_any_task import check_scores
from tests.grader.judge.test_checker_trial import ASSERTS, EXITS, PRINTS, even_checker
from tests.packages import make
from tests.support import needs, slow

pytestmark = [needs("g++"), slow]
TESTS = {"1.in": "1\n", "1.out": "2\n"}
SOLUTIONS = {"even.py": "print(4)", "odd.py": "print(3)"}
C_CHECKER = """#include <assert.h>
#include <stdio.h>
int main(int count, char **argv) {
    int n = 1;
    if (fscanf(fopen(argv[2], "r"), "%d", &n) != 1) n = 1;
    assert(n % 2 == 0);
}"""


@pytest.mark.parametrize(
    ("name", "checker", "protocol"),
    [
        ("c.py", even_checker(PRINTS), "auto"),
        ("c.py", even_checker(f"{ASSERTS}\nprint(1)", "_answer_first"), "auto"),
        ("c.py", even_checker(EXITS, "_no_answer"), "auto"),
        ("c.c", C_CHECKER, "auto"),
        ("c.py", even_checker("1 / ok", "_no_answer"), "cph"),
    ],
    ids=["score", "score_answer_first", "exit_no_answer", "exit", "cph"],
)
def test_an_own_checker_keeps_its_rulings(name, checker, protocol, tmp_path):
    files = {name: checker, "dreaming.yaml": {"checker": name, "checker_protocol": protocol}}
    source = make(tmp_path / "add", TESTS | files)
    assert check_scores(source, SOLUTIONS) == {"even.py": 100, "odd.py": 0}
