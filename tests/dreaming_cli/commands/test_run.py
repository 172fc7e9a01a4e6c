import os
import re
import tempfile
import threading
from functools import partial
from pathlib import Path

import pytest

from grader.system.fifos import LoggedFifoPair
from grader.tasktypes.transcript import Transcript
from tests import packages
from tests.packages import RIGHT, SMALL_ONLY, WRONG, make
from tests.support import MIB, SAMPLE, TESTDATA, dreaming, end_to_end, refusal, slow, write

CHATTY = 'import sys\nn = input().split()[0]\nprint("n is", n, file=sys.stderr)\nprint(18)'


@pytest.fixture
def chatty(tmp_path):
    return write(tmp_path / "mine.py", CHATTY)


@end_to_end
def test_both_streams_the_answer_and_the_figures_are_shown(chatty):
    done = dreaming("run", chatty)
    assert done.returncode == 0
    assert done.stdout.startswith("Standard error\nn is 12\nOutput\n18\nExpected\n18\n")
    assert re.search(r"AC \(accepted\) +\d\.\d{3} s +<?\d+\.\d MiB +on sample\n$", done.stdout)


@slow
def test_an_input_is_a_file_a_name_or_piped(chatty, tmp_path):
    write(tmp_path / "dreaming.in", "4 0 3")
    write(tmp_path / "dreaming.out", "what the solution wrote last time")
    for arguments, stdin in (
        ([chatty, "dreaming.in"], b""),
        (["dreaming.in", chatty], b""),
        ([chatty, "edge-four-lone"], b""),
        ([chatty, "edge-four-l*", "--tests", TESTDATA], b""),
        ([chatty], b"4 0 3"),
        (["--cmd", f"python3 {chatty}", "-"], b"4 0 3"),
    ):
        done = dreaming("run", *arguments, stdin=stdin, cwd=tmp_path)
        assert done.returncode == 1
        assert "n is 4\nOutput\n18\nExpected\n6\n" in done.stdout
        assert "expected 6, got 18" in done.stdout


@pytest.mark.parametrize(
    ("line", "stdin"), [("own.in mine.py", b""), ("mine.py", b"4 0 3"), ("--cmd true -", b"4 0 3")]
)
def test_the_input_may_come_first_or_be_piped(line, stdin, chatty, tmp_path):
    write(tmp_path / "own.in", "4 0 3")
    done = dreaming("run", *line.split(), stdin=stdin, cwd=tmp_path)
    assert (done.returncode, "Expected\n6\n" in done.stdout) == (1, True)


def test_what_cannot_be_run_is_named(chatty, tmp_path):
    assert "names like edge-four-lone" in refusal("run", chatty, "edge-for-lone")
    assert "after --tests" in refusal("run", chatty, tmp_path)
    assert "dreaming run SOLUTION" in refusal("grade", write(tmp_path / "own.in", "1 0 1"), chatty)
    assert "give a SOLUTION" in refusal("run")
    broken = dreaming("run", write(tmp_path / "a.py", "def ("))
    assert (broken.returncode, "SyntaxError" in broken.stdout) == (1, True)


@pytest.mark.parametrize(
    ("argument", "name"),
    [("-", "standard input"), pytest.param("/dev/stdin", "/dev/stdin", marks=[slow, end_to_end])],
)
def test_a_pipe_past_the_limit_is_refused_and_not_cut(argument, name, chatty):
    padded = SAMPLE.ljust(32 * MIB) + b"this would be lost"
    assert f"{name}: over the limit of 32 MiB" in refusal("run", chatty, argument, stdin=padded)


@slow
def test_output_stays_text_and_is_bounded(tmp_path):
    flood = r"import os; os.write(2, b'x\n' * 99999); os.write(1, b'[b]\x1b[2J' + b'y' * 2000000)"
    text = dreaming("run", write(tmp_path / "a.py", flood)).stdout
    assert "Standard error, its last 128 KiB" in text
    assert r"[b]\x1b[2Jyyy" in text
    assert "951,431 more bytes" in text


@slow
def test_a_package_gives_the_case_or_the_answer(tmp_path):
    files = packages.ioi_export() | {"solutions/model_solution/right.py": RIGHT}
    options = (write(tmp_path / "a.py", SMALL_ONLY), "--tests", make(tmp_path / "add", files))
    assert "Output\n3\nExpected\n3\n" in dreaming("run", *options).stdout
    assert "Output\n0\nExpected\n1100\n" in dreaming("run", *options, "3").stdout
    assert "Output\n40\nExpected\n140\n" in dreaming("run", *options, stdin=b"70 70").stdout
    write(tmp_path / "own.out", "7")
    assert "Expected\n7\n" in dreaming("run", *options, write(tmp_path / "own.in", "1 1")).stdout
    assert "the model solution fails on it" in refusal("run", *options, stdin=b"nonsense")


DIALOGUES = {
    "interactive": packages.kattis_new(["scoring", "interactive"])
    | {"output_validator/judge.py": packages.INTERACTIVE_VALIDATOR},
    "two processes": packages.ioi_export("Communication", [2, "alone", "std_io"])
    | {"graders/manager.py": packages.MANAGER},
}


@slow
@pytest.mark.parametrize("kind", DIALOGUES)
def test_a_dialogue_is_shown(kind, tmp_path):
    def shown(source):
        solution, package = (
            write(tmp_path / "a.py", source),
            make(tmp_path / "add", DIALOGUES[kind]),
        )
        return dreaming("run", solution, "--tests", package).stdout

    last = r" \[1\]" * (kind == "two processes")
    text = shown(f"import sys; print('thinking', file=sys.stderr)\n{RIGHT}")
    assert re.search(rf"judge{last}: 1 2\n  you{last}: 3\n", text)
    assert text.count("thinking") == 1 + bool(last)
    assert "AC (accepted)" in text
    assert re.search(r"(?s)you[ \[\]\d]*: -5\n.*\nWA on ", shown(WRONG))
    assert re.search(r"(?s)Dialogue\n.*\nRE on ", shown("raise SystemExit(3)"))


@slow
def test_a_solution_that_asks_and_never_reads_is_told_so(tmp_path):
    judge = "import sys\nfor _ in sys.stdin: print('higher than that', flush=True)\nsys.exit(43)"
    files = packages.kattis_new(["scoring", "interactive"]) | {"output_validator/v.py": judge}
    solution = write(tmp_path / "a.py", "while True: print(500, flush=True)")
    shown = dreaming(
        "run", solution, "--tests", make(tmp_path / "add", files), "--time-limit", 0.4
    ).stdout
    assert "Dialogue\n  you: 500\n" in shown
    assert ("it does not read what the judge sends" in shown, "flush" in shown) == (True, False)


def test_the_log_ends_though_a_pipe_is_full_and_nobody_reads_it(tmp_path):
    near, far = (tempfile.mkdtemp(dir=tmp_path) for _ in range(2))
    fifos = LoggedFifoPair(Path(near), Path(far), partial(Transcript(True).add_message, 0))
    fifos.recreate_pipes()
    reader = os.open(fifos.to_solution, os.O_RDONLY | os.O_NONBLOCK)
    fifos.manager_pipes.to_solution.write_bytes(b"x" * 100_000)
    closing = threading.Thread(target=fifos.close, daemon=True)
    closing.start()
    closing.join(20)
    has_hung = closing.is_alive()
    os.close(reader)
    assert not has_hung


@slow
def test_a_binary_dialogue_is_shown_as_numbers(tmp_path):
    judge = 'import os, sys; os.write(1, b"\\7\\0\\0\\0"); sys.stdin.buffer.read(); sys.exit(42)'
    package = make(
        tmp_path / "add", DIALOGUES["interactive"] | {"output_validator/judge.py": judge}
    )
    solution = write(tmp_path / "a.py", 'import os; os.read(0, 4); os.write(1, b"\\xff" * 4)')
    text = dreaming("run", solution, "--tests", package).stdout
    assert "judge: (int32) 7\n  you: (int32) -1\n" in text


def test_an_input_of_an_unknown_task_runs_with_no_task_name(tmp_path):
    done = dreaming("run", "--cmd", "cat", write(tmp_path / "own.txt", "hello"), cwd=tmp_path)
    assert done.stdout.startswith("Output\nhello\n\nLimits: ")
    assert (done.returncode, "No answer to check against" in done.stdout) == (0, True)


def test_a_run_mentions_no_score(tmp_path):
    tests = make(tmp_path / "add", packages.cases("{}.in", "{}.out"))
    text = dreaming("run", "--cmd", "echo 3", "--tests", tests).stdout
    assert "as we assumed" in text
    assert not re.search(r"(?i)score|subtask", text)


def test_a_named_pipe_is_read_once(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=write, args=(tmp_path / "pipe", "4 0 3"), daemon=True).start()
    done = dreaming("run", "--cmd", "echo 6", "pipe", cwd=tmp_path)
    assert (done.returncode, done.stdout.endswith("on pipe\n")) == (0, True)
