"""Which evidence leads the explanation of a failure, on made-up runs and for a real class."""

import html
import re
from pathlib import Path

import pytest

from grader.diagnosis import faults
from grader.languages.executable import Program, ProgramSource
from grader.languages.hints import HintKind
from grader.scoring.causes import failure_summary
from grader.scoring.results import Fault
from grader.system.measurement import Measurement
from grader.task.cases import Case
from grader.task.programs import ProgramFiles
from grader.verdicts.explain import explain_failure
from grader.verdicts.verdict import CaseResult, Verdict, unsaid_warnings
from tests.grader.languages.fake_builds import task_with
from tests.support import dreaming, end_to_end, needs, write

INPUT = "a.pas:2: it reads a.in, but the input is on standard input; read standard input"
SCANF = "a.pas:2: %I64d in scanf works only on Windows; write %lld"
PRINTF = "a.pas:2: %I64d in printf works only on Windows; write %lld"
PAUSE = 'a.pas:2: system("pause") works only on Windows; remove it'
FORMAT = "a.c:3:1: warning: format '%d' expects argument of type 'int', but it has type 'double'"
NO_RETURN = "a.c:4:1: warning: no return statement in function returning non-void"
SHORT_INTEGER = "a.pas:1: Integer ends at 32767, here and in CMS; use LongInt"

SMALL = Verdict.WA, "expected 5, got 4", Measurement()
LARGE = Verdict.WA, "expected 5000000000, got 705032704", Measurement()
SILENT = Verdict.WA, "expected 5, got nothing", Measurement()
SLOW = Verdict.TLE, "CPU time over 1 s", Measurement()
SIGNAL = Verdict.RE, "", Measurement(-11)
CRASH = Verdict.RE, "", Measurement(201, stderr_tail=b"Runtime error 201 at $1")
NOT_FOUND = Verdict.RE, "", Measurement(2, stderr_tail=b"Runtime error 2 at $1")
SPAWNED = Verdict.RE, "started a thread or a process, which CMS forbids", Measurement()


def program_with(*warnings):
    text = b"begin\n  assign(input, 'a.in');\n  assign(output, 'a.out');\n  reset(input)"
    origin = ProgramSource(ProgramFiles(Path("a.pas")), text, "a.pas")
    return Program((), (), warnings=warnings, origin=origin)


def explained(run, *warnings, unread=(), path=Path(__file__)):
    result = CaseResult(Case("1", "", path, path, (1,)), *run)
    return explain_failure(result, task_with(), program_with(*warnings), unread)


@pytest.mark.parametrize(
    ("run", "warnings", "unread", "kind"),
    [
        (SMALL, [SCANF, INPUT], ["b.out"], HintKind.INPUT),
        (CRASH, [INPUT], [], HintKind.INPUT),
        (SLOW, [INPUT], [], HintKind.INPUT),
        (NOT_FOUND, [], [], HintKind.INPUT),
        (SMALL, [SCANF], ["b.txt"], HintKind.OUTPUT),
        (SLOW, [], ["b.out"], HintKind.OUTPUT),
        (SLOW, [], ["debug.log"], None),
        (CRASH, [SCANF], ["standard output"], None),
        (SMALL, [SCANF], [], HintKind.SCANF),
        (SIGNAL, [SCANF], [], HintKind.SCANF),
        (SLOW, [SCANF], [], None),
        (SILENT, [SCANF], [], None),
        (LARGE, [PRINTF], [], HintKind.PRINTF),
        (SMALL, [PRINTF], [], None),
        (SIGNAL, [PRINTF], [], None),
        (SMALL, [PAUSE], [], None),
        (SPAWNED, [PAUSE], [], HintKind.PAUSE),
    ],
)
def test_the_likeliest_cause_leads(run, warnings, unread, kind):
    result = explained(run, *warnings, unread=unread)
    assert (result.verdict, result.hint and result.hint.kind) == (run[0], kind)


def test_a_leading_hint_is_said_once_with_its_line():
    result = explained(SMALL, INPUT, NO_RETURN)
    assert result.detail == (
        "a.pas:2: it reads a.in, but the input is on standard input; expected 5, got 4\n"
        "assign(input, 'a.in');"
    )
    assert (result.advice, failure_summary(result)) == ("read standard input", "input not read")
    assert unsaid_warnings([INPUT, NO_RETURN], [result]) == (NO_RETURN,)


def test_a_file_that_is_not_found_is_traced_to_its_name():
    assert explained(NOT_FOUND).cause.startswith("a.pas:2: it reads a.in, but")


@pytest.mark.parametrize(
    ("run", "warnings", "pointer"),
    [
        (SMALL, [FORMAT], "the first warning"),
        (SIGNAL, [FORMAT], ""),
        (SIGNAL, [FORMAT, NO_RETURN], "the warning about line 4"),
        (SPAWNED, [NO_RETURN], ""),
        (SLOW, [NO_RETURN], ""),
        (SMALL, ["a.c:1:1: warning: 'k' may be used uninitialized"], ""),
        (SMALL, [PAUSE], ""),
    ],
)
def test_only_a_warning_that_can_explain_the_failure_is_pointed_to(run, warnings, pointer):
    advice = explained(run, *warnings).advice
    assert advice == f"fix what {pointer} points to" if pointer else "warning" not in advice


@pytest.mark.parametrize(("text", "is_cause"), [("32767 0.99999", False), ("1 32768", True)])
def test_a_short_integer_is_pointed_to_only_for_large_numbers(text, is_cause, tmp_path):
    result = explained(SMALL, SHORT_INTEGER, path=write(tmp_path / "in", text))
    assert ("warning" in result.advice) == is_cause


@pytest.mark.parametrize(
    ("warning", "what", "is_shown"),
    [
        (INPUT, "index 9 is outside int[9]", False),
        (SCANF, "index -5 is outside int[9]", False),
        (SCANF, "index 9 is outside int[9]", True),
        (PRINTF, "index -5 is outside int[9]", True),
    ],
)
def test_a_fault_that_follows_from_a_hint_is_not_shown(warning, what, is_shown, monkeypatch):
    fault = Fault("1", "a.pas:4", what, "")
    monkeypatch.setattr(faults, "_run_with_checks", lambda *_: fault)
    failures = [explained(LARGE, warning)]
    assert faults.find_fault(None, program_with(warning), failures) == (fault if is_shown else None)


MISNAMED = """#include <stdio.h>
int main() { int n = 2147483647;
freopen("ECHO.IN", "r", stdin); freopen("echo.out", "w", stdout);
scanf("%d", &n); printf("%d", n + 1); }
"""


@end_to_end
@needs("gcc")
def test_a_wrong_file_name_leads_in_a_class_and_on_its_page_also_from_the_store(tmp_path):
    write(tmp_path / "echo/1.in", "1")
    write(tmp_path / "echo/1.out", "2")
    write(tmp_path / "echo/dreaming.yaml", "input_file: echo.in\noutput_file: echo.out")
    write(tmp_path / "class/ann/echo.c", MISNAMED)
    write(tmp_path / "class/bob/echo.py", "print(2)")
    cause = "it reads ECHO.IN, but the input is in echo.in (Windows ignores letter case"
    for folder in ("first", "second"):
        shown = dreaming("grade", "echo", "--class", "class", "--report", folder, cwd=tmp_path)
        page = (tmp_path / folder / "students/ann.html").read_text()
        page = html.unescape(re.sub("<.*?>", "", page))
        assert f"echo.c:3: {cause}" in " ".join(shown.stdout.split())
        assert f"Line 3: {cause}" in page
        assert "overflows" not in page
    assert "2 reused" in shown.stdout
