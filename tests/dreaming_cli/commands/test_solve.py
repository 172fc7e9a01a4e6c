import json
import os
import pty
import signal
import subprocess

import pytest

from dreaming_cli import __version__
from dreaming_cli.commands.group import COMMANDS
from tests.support import (
    DREAMING,
    MIB,
    SAMPLE,
    TESTDATA,
    dreaming,
    end_to_end,
    matrix,
    refusal,
    write,
)


@pytest.fixture
def here(tmp_path):
    return write(tmp_path / "dreaming.in", SAMPLE).parent


@end_to_end
def test_file_pipe_and_default_file(here):
    assert dreaming("solve", here / "dreaming.in").stdout == "18\n"
    assert dreaming("solve", "-", stdin=SAMPLE.decode().encode("utf-16")).stdout == "18\n"
    assert dreaming("solve", cwd=here).stdout == "18\n"
    assert dreaming("solve", stdin=b"2 0 7", cwd=here).stdout == "7\n"
    assert "standard input: the input is empty" in refusal("solve", "-", cwd=here)


@end_to_end
def test_a_terminal_is_not_waited_for(here):
    keyboard, terminal = pty.openpty()
    printed = subprocess.check_output([*DREAMING, "solve"], stdin=terminal, cwd=here, timeout=60)
    os.close(keyboard)
    os.close(terminal)
    assert printed == b"18\n"


def test_errors_name_the_file(tmp_path):
    bad = write(tmp_path / "bad\x1b[2J.in", "2 1 1\n0 2 1\n")
    assert r"bad\x1b[2J.in: line 2: billabong 2" in refusal("solve", bad)
    assert "absent.in: No such file" in refusal("solve", tmp_path / "absent.in")
    assert "Is a directory" in refusal("solve", tmp_path)


def test_past_the_size_limit_nothing_is_read(tmp_path):
    huge = write(tmp_path / "huge.in", SAMPLE)
    os.truncate(huge, 256 * MIB + 1)
    assert "larger than the limit of 256 MiB" in refusal("solve", huge)


@end_to_end
def test_a_header_past_the_limit_is_refused_while_the_pipe_is_still_open():
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*DREAMING, "solve"], **pipes) as process:
        process.stdin.write(b"5000001 5000000 1\n")
        process.stdin.flush()
        assert process.wait(60) == 2
        assert b"line 1: N is 5000001" in process.stderr.read()


def test_output_file_is_written_only_on_success_and_never_over_the_input(here):
    assert dreaming("solve", "-o", "dreaming.out", cwd=here).stdout == ""
    refusal("solve", "-o", "dreaming.out", stdin=b"x", cwd=here)
    assert (here / "dreaming.out").read_text() == "18\n"
    assert "will not overwrite" in refusal("solve", "dreaming.in", "-o", "./dreaming.in", cwd=here)
    assert (here / "dreaming.in").read_bytes() == SAMPLE


@end_to_end
def test_the_file_behind_standard_input_is_not_overwritten(here):
    with open(here / "dreaming.in") as redirected:
        command = [*DREAMING, "solve", "-", "-o", here / "dreaming.in"]
        assert subprocess.run(command, stdin=redirected, capture_output=True).returncode == 2
    assert (here / "dreaming.in").read_bytes() == SAMPLE


@pytest.mark.parametrize(
    "line", matrix(["solve", "solve --explain", "--help", "bundle"], quick=["solve"])
)
@end_to_end
def test_a_closed_pipe_is_quiet(line):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*DREAMING, *line.split()], input=SAMPLE, stdout=writer, stderr=-1)
    os.close(writer)
    assert (done.returncode, done.stderr) == (2, b"")


@end_to_end
def test_ctrl_c_is_quiet(tmp_path):
    os.mkfifo(tmp_path / "slow.in")
    with (
        subprocess.Popen(
            [*DREAMING, "solve", tmp_path / "slow.in"],
            stderr=subprocess.PIPE,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process,
        open(tmp_path / "slow.in", "w"),  # returns once the command is reading
    ):
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        assert not process.stderr.read().strip()


def test_json():
    plan = json.loads(dreaming("solve", "--json", stdin=SAMPLE).stdout)
    assert (plan["answer"], plan["new_trails"]) == (18, [[1, 2], [1, 6], [1, 4]])
    assert plan["trees"][0] == {"centre": 1, "radius": 10, "diameter": 15}
    assert (plan["decided_by"], plan["longest_trip"]) == ("two_largest_radii", [0, 11])


def test_explain_draws_a_small_forest():
    text = dreaming("solve", "--explain", stdin=SAMPLE).stdout
    assert text.count("(NEW, 2 days)") == 3
    assert "10 + 6 + 2 = 18 <- decides" in " ".join(text.split())
    assert "from billabong 0 to billabong 11" in text


def test_the_explanation_can_go_to_a_file(here):
    assert dreaming("solve", "--explain", "-o", "why.txt", cwd=here).stdout == ""
    assert (here / "why.txt").read_text() == dreaming("solve", "--explain", cwd=here).stdout


def test_explain_summarises_a_large_forest():
    lines = dreaming("solve", "--explain", TESTDATA / "size-3000-pairs-only.in").stdout.splitlines()
    assert len(lines) < 30
    assert any("1,490 more trees" in line for line in lines)


def test_version_and_help():
    assert dreaming("--version").stdout == f"dreaming {__version__}\n"
    for command in COMMANDS:
        assert f"  dreaming {command} " in dreaming(command, "--help").stdout
    assert "No such command" in refusal("nonsense")


def test_shell_completion():
    words = {"_DREAMING_COMPLETE": "bash_complete", "COMP_WORDS": "dreaming gr", "COMP_CWORD": 1}
    assert dreaming(env=words).stdout.split() == ["plain,grade"]
