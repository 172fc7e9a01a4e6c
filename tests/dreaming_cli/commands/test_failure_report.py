"""What `grade` shows and keeps of a real failed run."""

from dreaming_cli.commands.grade import grade_command
from grader.tasktypes.transcript import KEPT_OUTPUT_BYTES
from tests.packages import make
from tests.support import dreaming, end_to_end, needs, slow, write

DEBUG = "import sys\nprint('best', 40 + 1, file=sys.stderr)\n"


@end_to_end
def test_a_difference_beyond_the_kept_output_is_shown_with_the_debug_output(tmp_path):
    start = ("a" * 999 + "\n") * (KEPT_OUTPUT_BYTES // 1000 + 20)
    source = f"{DEBUG}print(('a' * 999 + '\\n') * {start.count(chr(10))} + '7 oops')"
    files = {"a_1.in": "1", "a_1.ans": f"{start}7 8\n", "a.py": source}
    lines = dreaming("grade", "a.py", cwd=make(tmp_path, files)).stdout.splitlines()
    marked = lines.index("1069 | 7 oops")
    assert lines[marked + 1 : marked + 4] == ["     |   ^^^^", "Standard error", "best 41"]
    assert len(lines) <= 22
    assert "Python" not in " ".join(lines)


@slow
def test_a_traceback_is_not_shown_beside_its_summary(tmp_path):
    files = {"a_1.in": "1", "a_1.ans": "1", "a.py": f"{DEBUG}{{}}[5]"}
    shown = dreaming("grade", "a.py", cwd=make(tmp_path, files)).stdout
    assert "Standard error\nbest 41\nexit code 1: KeyError: 5 at a.py:3\n  | {}[5]\n" in shown
    assert shown.count("KeyError") == 1


@slow
def test_an_interactive_failure_shows_the_dialogue(tmp_path):
    files = {
        "a_1.in": "1",
        "a.py": f"{DEBUG}print(3, flush=True)\ninput()\ninput()",
        "judge.py": "input()\nprint('no', flush=True)\nexit(1)",
    }
    done = dreaming("grade", "a.py", "--interactor", "judge.py", cwd=make(tmp_path, files))
    assert "Dialogue\n  you: 3\njudge: no\nStandard error\nbest 41\n" in done.stdout


def test_a_class_keeps_no_answer_and_its_pages_show_none(tmp_path, monkeypatch):
    scoreboards = []
    monkeypatch.setattr(grade_command, "scoreboard_exit_code", scoreboards.append)
    files = {
        "tests/1.in": "1",
        "tests/1.out": "5\nhiddenline\n",
        "class/ann.py": f"{DEBUG}print(4)",
    }
    options = "--class", "class", "--report", "pages", "--time-limit", "5"
    dreaming("grade", "tests", *options, cwd=make(tmp_path, files))
    [[solution]] = (scoreboard.results for scoreboard in scoreboards)
    [result] = solution.cases
    assert result.cause == "expected 5, got 4"
    assert not (result.checker_result.snippets or result.output or result.usage.stderr_tail)
    pages = "".join(page.read_text() for page in (tmp_path / "pages").rglob("*.html"))
    assert ("ann" in pages, "hiddenline" in pages) == (True, False)


@needs("gcc")
def test_a_long_compile_error_fits_one_screen_and_keeps_its_first_error(tmp_path):
    write(tmp_path / "a_1.in", "1\n")
    uses = " ".join(f"total += missing_{number};" for number in range(9))
    write(tmp_path / "a.c", f"int main() {{ int total = 0; {uses} }}")
    lines = dreaming("grade", "a.c", cwd=tmp_path).stdout.splitlines()
    assert "missing_0" in lines[1]
    assert sum(1 + max(0, len(line) - 1) // 80 for line in lines) <= 22
