import json
import signal
import subprocess
import time
from unittest import mock

import pytest

from dreaming_cli.commands.grade.watch import SaveWatcher, wait_for_valid_plan, watch
from grader.common.errors import GraderError
from grader.judge.selection import CaseSelection
from grader.resolve.planned_tasks import OwnTestsPlan
from grader.submissions.solutions import FileSolution
from grader.verdicts.verdict import Verdict
from tests.grader.reports.scoreboards import attempt, scoreboard_of_solutions
from tests.packages import RIGHT, make
from tests.support import DREAMING, copy_cases, end_to_end, needs, refusal, slow, write

SOURCE = """#include <stdio.h>
#include "answer.h"
int main() { int n; scanf("%d", &n); printf("%d\\n", ANSWER); }"""


@needs("gcc")
@slow
@end_to_end
def test_each_save_is_graded_with_the_last_failures_first(tmp_path):
    cases = copy_cases(tmp_path / "cases", "sample.*", "edge-four-lone.*")
    source, header = (
        write(tmp_path / "a.c", SOURCE),
        write(tmp_path / "answer.h", "#define ANSWER 6"),
    )
    with subprocess.Popen(
        [*DREAMING, "grade", cases, source, "--watch", "--json", "--fail-fast"],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:

        def graded():
            [solution] = json.loads(process.stdout.readline())["solutions"]
            return solution["verdict"], [case["verdict"] for case in solution["cases"]]

        try:
            assert graded() == ("WA", ["AC", "WA"])
            write(tmp_path / "draft", "#define ANSWER ?").replace(header)
            assert graded() == ("CE", [])
            # Had the other case gone first, its failure would have spared the sample.
            write(tmp_path / "draft", "#define ANSWER 0").replace(header)
            assert graded() == ("WA", ["WA", "WA"])
            write(tmp_path / "draft", SOURCE.replace("ANSWER", "n == 4 ? 6 : 18")).replace(source)
            assert graded() == ("AC", ["AC", "AC"])
        finally:
            process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130


def test_there_must_be_something_to_watch(sample):
    assert "needs a solution's file" in refusal("grade", sample, "--watch")


@end_to_end
def test_a_new_sample_is_graded(tmp_path):
    make(tmp_path, {"a.py": RIGHT, "a_1.in": "1 2", "a_1.ans": "3"})
    with subprocess.Popen(
        [*DREAMING, "grade", tmp_path / "a.py", "--watch", "--json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as process:

        def verdicts():
            [solution] = json.loads(process.stdout.readline())["solutions"]
            return [case["verdict"] for case in solution["cases"]]

        try:
            assert verdicts() == ["AC"]
            write(tmp_path / "draft.md", "2 2").replace(tmp_path / "a_2.in")
            assert verdicts() == ["AC", "not checked"]
            write(tmp_path / "draft.md", "5").replace(tmp_path / "a_2.ans")
            assert verdicts() == ["AC", "WA"]
        finally:
            process.terminate()


def test_a_save_counts_only_when_the_file_has_stopped_changing(tmp_path, monkeypatch):
    source = write(tmp_path / "a.py", "old")
    watcher = SaveWatcher([FileSolution("a.py", source)])
    # What an editor does between two polls. `...` changes nothing, and None removes the file.
    steps = [..., ..., None, ..., "h", "half", "complete", ..., "never reached"]

    def take_step(_seconds):
        if (step := steps.pop(0)) is None:
            source.unlink()
        elif step is not ...:
            write(source, step)

    monkeypatch.setattr(time, "sleep", take_step)
    watcher.wait()
    assert steps == ["never reached"]


def test_watching_survives_an_error_and_starts_with_the_last_failures(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(SaveWatcher, "wait", lambda _: None)
    reporter = mock.Mock()
    failed = scoreboard_of_solutions(attempt("a.py", 1.0, Verdict.WA))
    reporter.judge_and_report.side_effect = [failed, GraderError("it is gone"), KeyboardInterrupt]
    with pytest.raises(KeyboardInterrupt):
        watch(reporter, [FileSolution("a.py", write(tmp_path / "a.py", ""))], CaseSelection(), None)
    selections = [call.args[1] for call in reporter.judge_and_report.call_args_list]
    assert [selection.first for selection in selections] == [set(), {"case1"}, {"case1"}]
    assert "Error: it is gone" in capsys.readouterr().err


def test_reloading_waits_for_valid_tests_and_prints_each_error_once(monkeypatch, capsys):
    monkeypatch.setattr(time, "sleep", lambda _: None)
    half_saved, valid_plan = GraderError("half saved"), mock.Mock(task=mock.Mock(spec=OwnTestsPlan))
    make_plan = mock.Mock(side_effect=[half_saved, half_saved, mock.Mock(), valid_plan])
    assert wait_for_valid_plan(make_plan) is valid_plan
    first_error, second_error = capsys.readouterr().err.splitlines()
    assert (first_error, "tests are gone" in second_error) == ("Error: half saved", True)
