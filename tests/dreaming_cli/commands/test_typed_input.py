"""`run` on a terminal: typing a whole input, and playing the judge by hand."""

import contextlib
import os
import select
import subprocess

import pytest

from dreaming_cli.commands.typed_input import read_lines_as_typed
from tests.packages import make
from tests.support import DREAMING, PORTABLE, dreaming, end_to_end, needs, refusal, slow, write

END = b"\x04"  # Ctrl-D
DOUBLES = """import sys
print("ready", file=sys.stderr)
while True:
    print("twice", 2 * int(input()), flush=True)"""


@contextlib.contextmanager
def terminal_session(*arguments, cwd, env=None):
    """Start the command on a terminal. Yield a function that types, and then waits for a text."""
    screen, terminal = os.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    env = os.environ | {"NO_COLOR": "1"} | (env or {})
    process = subprocess.Popen([*DREAMING, *arguments], cwd=cwd, env=env, **streams)

    def type_and_expect(typed, expected):
        os.write(screen, typed)
        shown = b""
        while expected not in shown:
            assert select.select([screen], [], [], 60)[0], shown
            shown += os.read(screen, 4096)

    try:
        yield type_and_expect
    finally:
        process.terminate()
        process.wait()
        os.close(screen)
        os.close(terminal)


@end_to_end
@pytest.mark.parametrize("env", [{}, pytest.param(PORTABLE, marks=slow)])
def test_the_user_plays_the_judge_of_a_task_with_no_interactor(env, tmp_path):
    make(tmp_path, {"a.py": DOUBLES, "dreaming.yaml": "interactive: true"})
    with terminal_session("run", "a.py", cwd=tmp_path, env=env) as type_and_expect:
        type_and_expect(b"", b"ready")
        type_and_expect(b"4\n", b"twice 8")
        type_and_expect(b"5\n", b"twice 10")
        type_and_expect(END, b"at a.py:4")


@slow
def test_waiting_for_the_user_is_not_a_timeout(tmp_path):
    write(tmp_path / "a.py", "import time\ntime.sleep(2)")
    assert (
        dreaming("run", "a.py", "--interactive", "--time-limit", 0.2, cwd=tmp_path).returncode == 0
    )


@slow
def test_a_dash_prompts_for_the_input(tmp_path):
    write(tmp_path / "a.py", "print(sum(map(int, open(0).read().split())))")
    with terminal_session("run", "a.py", "-", cwd=tmp_path) as type_and_expect:
        type_and_expect(b"", b"then press Ctrl-D")
        type_and_expect(b"100\n23\n" + END, b"123")


@pytest.mark.parametrize("typed", [b"1\n2\n", b"1\n2"])
def test_one_ctrl_d_ends_the_input_even_in_the_middle_of_a_line(typed):
    screen, terminal = os.openpty()
    os.write(screen, typed + END + b"later\n" + END)
    assert b"".join(read_lines_as_typed(terminal)) == b"1\n2\n"
    os.close(screen)
    os.close(terminal)


def test_the_option_needs_no_task_file_and_output_stays_text(tmp_path):
    write(tmp_path / "a.py", r"print('\x1b[2J' + input())")
    done = dreaming("run", "a.py", "--interactive", stdin=b"1 0 5\n", cwd=tmp_path)
    assert (done.returncode, done.stdout.splitlines()[0]) == (0, r"\x1b[2J1 0 5")
    assert "Task: a (interactive)" in done.stdout


@slow
@needs("gcc")
def test_a_crash_is_located_and_kept_with_the_typed_lines(tmp_path):
    source = '#include <stdio.h>\nint a[2], i;\nint main() { scanf("%d", &i); return a[i]; }'
    write(tmp_path / "a.c", source)
    arguments = "run", "a.c", "--interactive"
    done = dreaming(*arguments, "--keep", "kept", stdin=b"99999999\n", cwd=tmp_path)
    assert "a.c:3" in done.stdout
    [kept_input] = tmp_path.glob("kept/*/input")
    assert "a.c:3" in dreaming(*arguments, kept_input, cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("options", "words"),
    [(["--interactor", "m.py"], "either --interactor or --interactive"), ([], "it has a manager")],
)
def test_the_user_cannot_be_a_second_judge(options, words, tmp_path):
    make(tmp_path, {"a.py": "", "m.py": "", "dreaming.yaml": "manager: m.py"})
    assert words in refusal("run", "a.py", "--interactive", *options, cwd=tmp_path)
