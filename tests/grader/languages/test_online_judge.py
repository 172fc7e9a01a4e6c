"""On a task with named files, a guard on ONLINE_JUDGE costs a correct solution nothing."""

from dataclasses import replace

import pytest

from grader.common.errors import CompileError
from grader.formats.package import EMPTY_TASK
from grader.languages import online_judge
from grader.languages.online_judge import FileUse, decide_online_judge_macro
from grader.task.programs import SolutionIO
from grader.task.task import SolutionRules
from tests.library import judge_each, load_files, load_task
from tests.packages import make, uoj
from tests.support import needs, slow

FILES = SolutionIO(("echo.in",), "echo.out", stdin=False, stdout=False)
TASK = {
    **{f"{n}.{ending}": f"{n}\n" for n in (7, 8) for ending in ("in", "out")},
    "dreaming.yaml": "input_file: echo.in\noutput_file: echo.out",
}
READ, WRITE = 'freopen("echo.in", "r", stdin);', 'freopen("echo.out", "w", stdout);'
LOCAL = 'freopen("local.txt", "r", stdin);'


@pytest.mark.parametrize(
    ("streams", "rules", "expected"),
    [
        (SolutionIO(), SolutionRules(), True),
        (SolutionIO(), SolutionRules(strict=True), False),
        (EMPTY_TASK.streams, EMPTY_TASK.rules, True),
        (FILES, SolutionRules(), False),
        (FILES, SolutionRules(meant_for_cms=False, judge_defines_macro=True), True),
        (FILES, SolutionRules(meant_for_cms=False), None),
        (replace(FILES, stdin=True), SolutionRules(meant_for_cms=False), None),
    ],
)
def test_the_macro_follows_the_tasks_judge(streams, rules, expected):
    assert replace(EMPTY_TASK, streams=streams, rules=rules).defines_online_judge is expected


def test_uoj_defines_it_with_named_files_too(tmp_path):
    task = load_files(tmp_path, uoj() | {"dreaming.yaml": TASK["dreaming.yaml"]})
    assert task.defines_online_judge is True


def echo(defined, undefined, always=""):
    return f"""#include <stdio.h>
int main(void) {{
    {always}
#ifdef ONLINE_JUDGE
    {defined}
#else
    {undefined}
#endif
    int n = 0; scanf("%d", &n); printf("%d\\n", n);
}}"""


@needs("gcc")
@pytest.mark.parametrize(
    ("source", "is_defined"),
    [
        pytest.param(echo("", READ + WRITE), False, marks=slow),
        pytest.param(echo(READ + WRITE, LOCAL), True, marks=slow),
        (echo("", READ, always=WRITE), False),
        pytest.param(echo("", 'puts("debug");', always=READ + WRITE), True, marks=slow),
        pytest.param(echo("", '#include "debug.h"', always=READ + WRITE), True, marks=slow),
        pytest.param(echo("#error", READ + WRITE), False, marks=slow),
    ],
)
def test_with_an_unknown_judge_either_guard_works(source, is_defined, tmp_path):
    solution = judge_each(make(tmp_path / "t", TASK), {"s.c": source})["s.c"]
    assert solution["verdict"] == "AC"
    assert any("without ONLINE_JUDGE" in note for note in solution["notes"]) != is_defined


@slow
@needs("fpc", "javac")
def test_pascal_and_java_are_tried_in_the_same_way(tmp_path):
    sources = {
        "a.pas": """var n: longint; begin {$IFNDEF ONLINE_JUDGE}
assign(input, 'echo.in'); reset(input); assign(output, 'echo.out'); rewrite(output); {$ENDIF}
read(n); writeln(n); close(output) end.""",
        "B.java": """import java.io.*;
public class B { public static void main(String[] words) throws Exception {
    if (System.getProperty("ONLINE_JUDGE") == null) {
        System.setIn(new FileInputStream("echo.in")); System.setOut(new PrintStream("echo.out"));
    }
    System.out.println(new java.util.Scanner(System.in).nextInt());
} }""",
    }
    solutions = judge_each(make(tmp_path / "t", TASK), sources)
    assert [solution["verdict"] for solution in solutions.values()] == ["AC", "AC"]


@pytest.mark.parametrize(
    ("with_macro", "without_macro", "is_defined"),
    [
        (FileUse.WRITES, FileUse.WRITES, True),
        (FileUse.WRITES, FileUse.READS_AND_WRITES, False),
        (FileUse.NONE, None, True),
        (None, FileUse.NONE, False),
    ],
)
def test_the_macro_is_defined_unless_the_source_does_better_without(
    with_macro, without_macro, is_defined, tmp_path, monkeypatch
):
    """None stands for a compile error."""

    def build(task):
        use = with_macro if task.defines_online_judge else without_macro
        if use is None:
            raise CompileError("oops")
        return use

    monkeypatch.setattr(online_judge, "_observe_file_use", lambda use, *_: use)
    task = load_task(make(tmp_path / "t", TASK), tmp_path)
    assert decide_online_judge_macro(build, task, None).defines_online_judge is is_defined
    assert (
        decide_online_judge_macro(build, replace(task, cases=()), None).defines_online_judge
        is False
    )
