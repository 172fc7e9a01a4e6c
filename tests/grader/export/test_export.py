import os
import re
import shutil
import subprocess
import sys
import zipfile
from importlib.util import find_spec

import pytest
import yaml

from grader.export.writer import write_package
from tests.support import (
    SAMPLE,
    SOLUTIONS,
    copy_cases,
    dreaming,
    earned,
    end_to_end,
    grade,
    needs,
    refusal,
    slow,
    write,
)

PARTIAL = SOLUTIONS / "partial" / "subtask3.cpp"
PDF = b"%PDF-1.4\n"


@pytest.fixture
def cases(tmp_path):
    return copy_cases(tmp_path / "cases", "sample.*", "edge-t*-pairs-m*", "size-3000-pairs-only.*")


def export(cases, system, *options):
    folder = cases.parent / system / "dreaming"
    done = dreaming("export", cases, "--format", system, "-o", folder, *options)
    assert done.returncode == 0, done.stderr
    return folder, done


@needs("g++")
@pytest.mark.parametrize("system", ["cms", "kattis"])
@slow
def test_a_package_grades_like_its_source(system, cases):
    folder, _ = export(cases, system)
    source, package = grade(cases, PARTIAL), grade(folder, PARTIAL)
    assert earned(package) == earned(source) == [1, 2, 3]
    assert len(package["cases"]) == len(source["cases"])
    assert grade(shutil.make_archive(folder, "zip", folder), PARTIAL)["score"] == 47


def test_cms_subtasks_select_the_cases_that_we_do(cases, tmp_path):
    folder, done = export(cases, "cms", "--statement", write(tmp_path / "a.pdf", PDF))
    task = yaml.safe_load((folder / "task.yaml").read_text())
    graded = grade(folder)["cases"]
    assert (task["time_limit"], task["memory_limit"], task["n_input"]) == (1, 64, len(graded))
    assert [points for points, _ in task["score_type_parameters"]] == [14, 10, 23, 18, 12, 23]
    for subtask, (_, pattern) in enumerate(task["score_type_parameters"], 1):
        selected = [bool(re.match(pattern, f"{index:03d}")) for index in range(len(graded))]
        assert selected == [subtask in case["subtasks"] for case in graded]
    assert (folder / "statement" / "statement.pdf").read_bytes() == PDF
    assert f"cmsImportTask -L italy_yaml {folder}" in done.stdout


@needs("g++")
def test_the_cms_stub_builds_with_cmss_own_command(cases):
    folder, done = export(cases, "cms")
    assert "--no-statement" in done.stdout
    source = (
        '#include "dreaming.h"\nint travelTime(int N, int, int, int*, int*, int*) { return N; }'
    )
    write(folder / "sol" / "dreaming.cpp", source)
    command = "g++ -DEVAL -std=gnu++20 -O2 -pipe -static -s -o dreaming grader.cpp dreaming.cpp"
    subprocess.run(command.split(), cwd=folder / "sol", check=True)
    assert subprocess.check_output([folder / "sol" / "dreaming"], input=SAMPLE) == b"12\n"


@end_to_end
def test_the_kattis_validator(sample):
    folder, _ = export(sample, "kattis")
    command = [sys.executable, "-I", "-S", folder / "input_validators" / "validate.py"]
    for data, subtask, code in [(SAMPLE, "5", 42), (SAMPLE, "3", 43), (SAMPLE + b" ", "5", 43)]:
        done = subprocess.run([*command, subtask], input=data, capture_output=True)
        assert done.returncode == code


@slow
@needs("g++", "pypy3", "lualatex", "tidy")
@pytest.mark.skipif(not find_spec("problemtools"), reason="problemtools is not installed")
def test_verifyproblem_accepts_the_kattis_package(cases):
    folder, _ = export(cases, "kattis")
    stub = (export(cases, "cms")[0] / "sol" / "grader.cpp").read_text()
    whole = "".join([(SOLUTIONS / "forest.h").read_text(), PARTIAL.read_text(), stub])
    write(folder / "submissions/partially_accepted/two.cpp", re.sub(r'#include ".*"', "", whole))
    command = [sys.executable, "-m", "problemtools.verifyproblem", folder]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert "tested: 0 errors" in done.stdout, done.stdout
    assert re.search(r"reference.cpp.* OK: AC \(100\)", done.stdout), done.stdout
    assert re.search(rf"two.cpp.* OK: AC \({grade(cases, PARTIAL)['score']}\)", done.stdout)


def test_the_limits_can_be_chosen_and_domjudges_problems_get_warnings(sample):
    assert "disables Java" in export(sample, "kattis")[1].stderr
    options = ("--memory-limit", 256, "--time-limit", 2.5, "--force")
    folder, done = export(sample, "kattis", *options)
    assert yaml.safe_load((folder / "problem.yaml").read_text())["limits"]["memory"] == 256
    assert (folder / ".timelimit").read_text() == "2.5\n"
    assert ("Java" in done.stderr, "ignore subtasks" in done.stderr) == (False, True)
    folder, done = export(sample, "cms", *options)
    task = yaml.safe_load((folder / "task.yaml").read_text())
    assert (task["time_limit"], task["memory_limit"]) == (2.5, 256)
    assert "DOMjudge" not in done.stderr


@needs("zip")
def test_the_printed_zip_command_drops_an_earlier_exports_cases(cases):
    def zipped_cases():
        folder, done = export(cases, "kattis", "--force")
        [line] = [line for line in done.stdout.splitlines() if "zip -qr" in line]
        subprocess.run(["sh", "-c", line], check=True)
        with zipfile.ZipFile(f"{folder}.zip") as archive:
            return " ".join(archive.namelist())

    assert "size-3000" in zipped_cases()
    for path in cases.glob("size-3000*"):
        path.unlink()
    assert "size-3000" not in zipped_cases()


@end_to_end
def test_a_subtask_with_no_case_is_left_out_with_a_warning(sample):
    folder, done = export(sample, "cms")
    assert "subtask 1 has no case" in done.stderr
    groups = yaml.safe_load((folder / "task.yaml").read_text())["score_type_parameters"]
    assert [points for points, _ in groups] == [12, 23]


def test_an_existing_folder_is_replaced_only_when_asked(sample, tmp_path):
    mine = write(tmp_path / "cms" / "dreaming" / "mine.txt", "")
    assert "--force" in refusal("export", sample, "--format", "cms", "-o", mine.parent)
    assert "it holds" in refusal("export", sample, "--format", "cms", "-o", tmp_path, "--force")
    assert mine.exists()
    export(sample, "cms", "--force")
    assert not mine.exists()


def test_a_refused_export_writes_nothing(sample, tmp_path):
    arguments = ("export", sample, "--format", "kattis", "-o", tmp_path / "new" / "dreaming")
    assert "not a PDF" in refusal(*arguments, "--statement", sample / "sample.in")
    write(sample / "sample.out", "17")
    assert "disagrees with the solver" in refusal(*arguments)
    assert os.listdir(tmp_path) == ["cases"]


def test_a_failure_halfway_leaves_the_old_package(tmp_path):
    def entries():
        yield "first", b""
        raise OSError("disk full")

    write(tmp_path / "package" / "old", "")
    with pytest.raises(OSError, match="disk full"):
        write_package(tmp_path / "package", entries())
    assert [path.name for path in tmp_path.rglob("*")] == ["package", "old"]
