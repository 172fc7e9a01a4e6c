"""`gen`, `bundle` and `verify`, and one real run each of `export` and `stress`."""

import subprocess
import sys

import pytest

from dreaming_cli.commands import gen
from tests.packages import RIGHT, WRONG, cases, italian, kattis_legacy, make
from tests.support import SAMPLE, dreaming, end_to_end, refusal, slow, write


def test_gen_writes_only_the_files_that_differ_and_only_with_force(tmp_path, monkeypatch):
    monkeypatch.setattr(gen, "generate_test_files", lambda _: {"a.in": b"1", "a.out": b"2"})
    folder, notes = tmp_path / "tests", write(tmp_path / "notes", "3")
    assert dreaming("gen", folder).stdout.endswith(": 1 case, 2 files written\n")
    assert dreaming("gen", folder).stdout.endswith(": 1 case, 0 files written\n")
    (folder / "a.in").unlink()
    (folder / "a.out").unlink()
    (folder / "a.out").symlink_to(notes)
    assert "a.out differs" in refusal("gen", folder)
    assert not (folder / "a.in").exists()
    assert dreaming("gen", folder, "--force").returncode == 0
    assert ((folder / "a.out").read_text(), notes.read_text()) == ("2", "3")


@end_to_end
def test_gen_refuses_the_folder_of_another_task(tmp_path):
    assert "Dreaming" in refusal("gen", make(tmp_path, italian()))
    assert not (tmp_path / "sample.in").exists()


@end_to_end
def test_the_bundle_solves_the_sample(tmp_path):
    assert dreaming("bundle", "-o", tmp_path / "submit.py").returncode == 0
    assert (
        subprocess.check_output([sys.executable, tmp_path / "submit.py"], input=SAMPLE) == b"18\n"
    )


@pytest.mark.parametrize(
    ("label", "exit_code"),
    [pytest.param("accepted", 1, marks=end_to_end), pytest.param("wrong_answer", 0, marks=slow)],
)
def test_verify_exits_1_only_if_a_result_contradicts_its_label(label, exit_code, tmp_path):
    done = dreaming(
        "verify", make(tmp_path, kattis_legacy() | {f"submissions/{label}/a.py": WRONG})
    )
    assert (done.returncode, f" {exit_code} disagree" in done.stdout) == (exit_code, True)


@end_to_end
def test_export_writes_each_test_of_a_package(tmp_path):
    package = make(tmp_path / "add", italian())
    assert dreaming("export", package, "--format", "cms", "-o", tmp_path / "out").returncode == 0
    assert len(list((tmp_path / "out").rglob("input*.txt"))) == 3


@end_to_end
def test_stress_passes_a_right_solution_on_the_given_tests(tmp_path):
    package, source = (
        make(tmp_path / "add", cases("{}.in", "{}.out", "1")),
        write(tmp_path / "a.py", RIGHT),
    )
    done = dreaming("stress", source, "--tests", package)
    assert (done.returncode, "1 case" in done.stdout) == (0, True)
