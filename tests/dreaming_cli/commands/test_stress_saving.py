"""Saving what `stress` found: a failed save loses nothing, and a huge test is never loaded."""

import errno
import filecmp
import json
import os
import shlex
import subprocess
import sys

import pytest

from dreaming_cli.commands.output import write_input_and_answer, write_result
from dreaming_cli.commands.stress import output_target
from grader.reports.stress_report import LongString, stream_json
from grader.stress.failure import MAX_SHRUNK_BYTES
from tests.packages import make
from tests.support import DREAMING, dreaming, end_to_end, needs_mounts, slow

OLD = {"small.in": "old input", "small.ans": "old answer"}


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def until_the_disk_is_full():
    yield b"half"
    raise OSError(errno.ENOSPC, "No space left on device")


def save(folder, text=(b"new input",), answer=(b"new answer",)):
    write_input_and_answer(str(folder / "small.in"), text, str(folder / "small.ans"), answer)


@pytest.mark.parametrize(("part", "name"), [("text", "small.in"), ("answer", "small.ans")])
def test_a_failed_write_keeps_both_old_files(part, name, tmp_path):
    with pytest.raises(OSError, match=name):
        save(make(tmp_path, OLD), **{part: until_the_disk_is_full()})
    assert contents(tmp_path) == OLD


def test_an_input_that_cannot_be_replaced_keeps_its_answer(tmp_path, monkeypatch):
    def replace(source, target, replace=os.replace):
        if target.endswith(".in"):  # as on Windows, while another program has the file open
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(PermissionError):
        save(make(tmp_path, OLD))
    assert contents(tmp_path) == OLD


def test_no_old_answer_stays_beside_a_new_input(tmp_path):
    save(make(tmp_path, OLD))
    assert contents(tmp_path) == {"small.in": "new input", "small.ans": "new answer"}
    save(tmp_path, answer=None)
    assert contents(tmp_path) == {"small.in": "new input"}


def test_a_linked_file_is_replaced_whole_or_not_at_all(tmp_path):
    link = make(tmp_path, OLD) / "link"
    link.symlink_to("small.in")
    with pytest.raises(OSError, match="link"):
        write_result(str(link), until_the_disk_is_full())
    assert link.read_text() == "old input"
    write_result(str(link), b"new")
    assert (link.is_symlink(), (tmp_path / "small.in").read_text()) == (True, "new")


@end_to_end
@slow
@needs_mounts
def test_on_a_full_disk_the_old_test_stays_and_the_new_one_is_shown(tmp_path):
    make(tmp_path, {"a.py": "print(0)", "right.py": "print(1)", "gen.py": "print(7)"})
    stress = "stress a.py --gen gen.py --reference right.py --shrink-seconds 0.01 -o out/small.in"
    script = f"""mkdir out; mount -t tmpfs -o size=16k none out || exit
        echo 2 > out/small.in; echo 5 > out/small.ans; cat /dev/zero > out/fill
        {shlex.join(DREAMING)} {stress}; echo $?; cat out/small.*"""
    command = ["unshare", "-rm", "sh", "-c", script]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split()[-3:] == ["2", "5", "2"]
    assert "\nInput\n" in done.stdout
    assert "Saved to" not in done.stdout


def test_a_failed_save_is_an_error_after_the_report(tmp_path, monkeypatch):
    monkeypatch.setattr(
        output_target, "write_input_and_answer", lambda *_: list(until_the_disk_is_full())
    )
    done = dreaming("stress", "--cmd", "true", "--from", "case-1", "-o", tmp_path / "small.in")
    assert (done.returncode, "\nInput\n" in done.stdout) == (2, True)
    assert "Saved to" not in done.stdout


def test_a_long_string_may_be_split_inside_a_character():
    data = 'é"\n😀'.encode() + b"\xff"
    pieces = stream_json({"a": {"b": LongString([bytes([byte]) for byte in data])}, "c": [1]})
    assert "".join(pieces) == json.dumps({"a": {"b": data.decode(errors="replace")}, "c": [1]})


@slow
@pytest.mark.parametrize("options", [[], ["--json"]])
def test_a_case_too_large_to_shrink_is_saved_whole_and_never_loaded(options, tmp_path):
    lines = MAX_SHRUNK_BYTES // 8 + 1
    make(tmp_path, {"t/1.in": b"1234567\n" * lines, "t/1.out": "1\n", "a.py": "print(0)"})
    script = """import sys, tracemalloc
from dreaming_cli.commands.group import run
tracemalloc.start()
run()
print(tracemalloc.get_traced_memory()[1], file=sys.stderr)"""
    arguments = ["stress", "a.py", "--tests", "t", "-o", "big.in", *options]
    command = [sys.executable, "-c", script, *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert int(done.stderr.split()[-1]) < MAX_SHRUNK_BYTES
    assert filecmp.cmp(tmp_path / "big.in", tmp_path / "t/1.in", shallow=False)
    assert (tmp_path / "big.ans").read_text() == "1\n"
    if options:
        failure = json.loads(done.stdout)["failure"]
        assert len(failure["input"]) == failure["bytes_before"] == 8 * lines
    else:
        assert f"{8 * lines:,} bytes in {lines:,} lines" in done.stdout
