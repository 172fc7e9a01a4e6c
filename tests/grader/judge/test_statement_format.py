"""Learning the lines that official tests add to the statement's format."""

import pytest

from grader.common.errors import GraderError
from grader.judge.statement_format import StatementFormat, infer_statement_format
from grader.verdicts.verdict import CaseResult, Verdict
from tests.library import load_files, session_for
from tests.packages import NUMBERS, ioi_export, make, tps

SECRET, ANSWER_SECRET = "k3JqP0xWm8ZtR5vB", "Zn2LcY7hDs4GfA9e"
GRADER = f"""import add
if input() != "{SECRET}":
    print("{ANSWER_SECRET}\\nPV")
else:
    flag, numbers = input(), input()
    print("{ANSWER_SECRET}", "OK", add.add(*map(int, numbers.split())), sep="\\n")
"""


def package(header=f"{SECRET}\n{{}}\n", example="1 2\n"):
    """Return a task whose tests start with `header`. A {} in that is the number of the case."""
    files = ioi_export("Batch", ["grader", ["", ""], "diff"]) | {"graders/grader.py": GRADER}
    for name, (a, b) in NUMBERS.items():
        files[f"tests/{name}.in"] = f"{header.format(name)}{a} {b}\n"
        files[f"tests/{name}.out"] = f"{ANSWER_SECRET}\nOK\n{a + b}\n"
    if example:
        files |= {"attachments/examples/01.in": example, "attachments/examples/01.out": "3\n"}
    return files


def format_of(tmp_path, files):
    return infer_statement_format(load_files(tmp_path, files))


@pytest.mark.parametrize(
    "header", [f"{SECRET}\n", f"{SECRET}\n{{}}\n", f"{SECRET}\r\n", "{}\n", ""]
)
def test_each_case_keeps_its_own_header(header, tmp_path):
    task = load_files(tmp_path, package(header))
    statement_format = infer_statement_format(task)
    assert (statement_format.is_confirmed, statement_format.format_warning) == (True, "")
    assert [statement_format.get_input_header(case).decode() for case in task.cases] == [
        header.format(name) for name in NUMBERS
    ]
    assert statement_format.read_input_without_header(task.cases[2]) == b"500 600\n"
    user_header = header.format(7).encode()
    assert statement_format.split_user_input(b"8 9\n", "my.in") == (b"", b"8 9\n")
    assert statement_format.split_user_input(user_header + b"8 9\n", "my.in") == (
        user_header,
        b"8 9\n",
    )


def test_a_test_may_hold_the_examples_lines_in_another_order(tmp_path):
    files = package(example="5 6\n1 2\n") | {"tests/1.in": f"{SECRET}\n0\n1 2\n5 6\n"}
    statement_format = format_of(tmp_path, files)
    assert statement_format.get_input_header(statement_format.sample) == f"{SECRET}\n0\n".encode()


def test_a_test_that_ends_with_an_example_by_chance_has_no_header(tmp_path):
    files = package("", example="7\n") | {"tests/1.in": "1\n7\n"}
    assert not any(format_of(tmp_path, files).headers.values())


def test_a_task_with_no_grader_has_no_headers(tmp_path):
    files = package() | {"problem.json": ioi_export()["problem.json"]}
    assert not format_of(tmp_path, files).headers


@pytest.mark.parametrize(
    ("example", "reason"), [("8 9\n", "no test matches"), ("", "no example files")]
)
def test_without_a_match_only_the_secret_is_added_and_with_a_warning(example, reason, tmp_path):
    statement_format = format_of(tmp_path, package(f"{SECRET}\n", example))
    assert set(statement_format.headers.values()) == {f"{SECRET}\n".encode()}
    assert reason in statement_format.format_warning


def test_an_input_that_cannot_be_converted_is_refused(tmp_path):
    statement_format = format_of(tmp_path, package(f"{SECRET}\n", example="1\n2\n"))
    with pytest.raises(GraderError, match=r"tests use a different format.*tests/1\.in"):
        statement_format.split_user_input(b"8\n9\n", "my.in")
    assert statement_format.split_user_input(f"{SECRET}\n8 9\n".encode(), "my.in")[1] == b"8 9\n"


@pytest.mark.parametrize(
    ("example", "reason"), [("1 2\n", "break the task's constraints"), ("8 9\n", "format")]
)
def test_a_checker_that_gives_up_is_explained(example, reason, tmp_path):
    statement_format = format_of(tmp_path, package(f"{SECRET}\n", example))
    with pytest.raises(GraderError) as caught, statement_format.explain_checker_failures("my.in"):
        raise GraderError(
            "the checker failed: Judge Failure; Contact staff! Expected EOLN (/a/input)"
        )
    assert reason in caught.value.cause
    assert caught.value.cause.endswith("(Expected EOLN)")
    assert "Judge Failure" not in str(caught.value)


def test_an_output_loses_its_header_but_not_the_graders_complaint(tmp_path):
    shown = format_of(tmp_path, package()).without_answer_header
    assert shown(f"{ANSWER_SECRET}\nOK\n3\n".encode()) == b"3\n"
    assert shown(f"{ANSWER_SECRET}\nWA\ntoo long\n".encode()) == b"WA\ntoo long\n"
    assert shown(b"OK\n") == b"OK\n"


def test_generated_tests_are_compared_with_the_kit_too(tmp_path):
    files = {name: text for name, text in tps(has_grader=True).items() if "tests/" not in name}
    data = "".join(f"@subtask {name}\nmanual 1.in\n" for name in ("samples", "small", "large"))
    files |= {
        "gen/data.py": f"print({data!r})",
        "gen/input.header": f"{SECRET}\n0\n",
        "gen/manual/1.in": "1 2\n",
        "grader/py/grader.py": GRADER,
        "public/samples/sample-1.in": "1 2\n",
        "solution/add.py": "def add(a, b):\n    return a + b",
        "solutions.json": {"add.py": {"verdict": "model_solution"}},
    }
    with session_for(make(tmp_path / "add", files)) as session:
        statement_format = infer_statement_format(session.task)
    assert set(statement_format.headers.values()) == {f"{SECRET}\n0\n".encode()}
    assert statement_format.answer_header == f"{ANSWER_SECRET}\nOK\n".encode()


def test_a_line_number_in_a_message_does_not_count_the_header():
    statement_format = StatementFormat(answer_header=b"secret\nOK\n")
    results = (CaseResult(None, Verdict.WA, f"line {line}: wrong", None) for line in (2, 3))
    assert [statement_format.result_without_header(result).detail for result in results] == [
        "line 2: wrong",
        "line 1: wrong",
    ]
