"""Each command, with the files and the shell of this system."""

import io
import json
import os
import re
import subprocess
import tarfile
from pathlib import Path
from urllib.parse import unquote

import pytest

from tests.classes import zipped
from tests.packages import (
    EVERY_FORMAT,
    RIGHT,
    SMALL_ONLY,
    WRONG,
    ioi_export,
    kattis_new,
    library_checker,
    make,
    scores,
)
from tests.support import (
    DREAMING,
    ROOT,
    SAMPLE,
    SOLUTIONS,
    TESTDATA,
    as_text,
    copy_cases,
    dreaming,
    grade,
    grade_each,
    needs,
    slow,
    write,
)

pytestmark = [slow, needs("g++")]

SHELL = ["cmd", "/c"] if os.name == "nt" else ["sh", "-c"]
FOLDER = "\u041c\u043e\u0438 \u6f22 [1] & o'neil"


def typed(line):
    """Return what the system's shell prints for a line."""
    # As a list, the line would be quoted once more for cmd.
    command = " ".join([*SHELL, line]) if os.name == "nt" else [*SHELL, line]
    done = subprocess.run(command, input=b"", capture_output=True)
    return as_text(done.stdout + done.stderr)


def test_the_three_first_uses_as_the_readme_has_them(tmp_path):
    block = (ROOT / "README.md").read_text("utf-8").split("```")[5 if os.name == "nt" else 3]
    solve, piped, graded = block.replace(".venv\\Scripts\\", "").splitlines()[-3:]
    write(tmp_path / "dreaming.in", SAMPLE)
    copy_cases(tmp_path / "testdata", "*")
    assert typed(solve) == "18\n"
    os.rename("dreaming.in", "piped.in")  # which `solve` would read if the pipe were empty
    assert typed(piped.replace("dreaming.in", "piped.in")) == "18\n"
    shown = typed(graded)
    assert "Score: 100/100" in shown
    assert len(re.findall(r" AC ", shown)) >= len(list(TESTDATA.glob("*.in")))
    assert shown.lower().count("no sandbox") == 1


@pytest.mark.parametrize("lang", ["cpp", "c", "python"])
def test_a_template_is_run_and_builds_by_hand(lang, monkeypatch):
    lines = dreaming("init", "my task", "--lang", lang).stdout.splitlines()
    monkeypatch.chdir("my task")
    [run] = (line for line in lines if line.startswith("  dreaming run"))
    assert "WA" in typed(run)
    by_hand = lines[max(at for at, line in enumerate(lines) if not line.startswith(" ")) + 1 :]
    assert [typed(line) for line in by_hand][-1] == "0\n"
    assert "WA" in typed(run)  # which what was built must not hide


def test_a_function_with_a_main_of_its_own_is_called(sample, tmp_path):
    function = (SOLUTIONS / "partial/subtask5.cpp").read_text()
    function = function.replace('#include "../forest.h"', (SOLUTIONS / "forest.h").read_text())
    source = write(tmp_path / "a.cpp", f"{function}\nint main() {{ return 1; }}")
    assert grade(sample, source)["verdict"] == "AC"


@pytest.mark.parametrize("name", EVERY_FORMAT)
def test_each_format_is_inspected_and_judged(name, tmp_path):
    folder = make(tmp_path / FOLDER / "add", EVERY_FORMAT[name]())
    assert dreaming("inspect", folder).returncode == 0
    assert grade(folder, write(tmp_path / "a.py", RIGHT))["verdict"] == "AC"


def test_any_script_in_any_path(tmp_path):
    top = tmp_path / FOLDER
    checker = '#include <cstdio>\nint main(int, char **v) { return !fopen(v[2], "r"); }'
    folder = make(top / "add", library_checker() | {"checker.cpp": checker})
    source = (folder / "sol/correct.cpp").read_text().replace("\n", "\r\n")
    (top / "temp").mkdir()
    env = dict.fromkeys(("TMPDIR", "TEMP", "XDG_CACHE_HOME"), top / "temp")
    sources = {"\u0437\u0430\u0434\u0430\u0447\u0430 1.cpp": source, "\u6f22.py": RIGHT}
    assert scores(grade_each(folder, sources, env=env)) == [("AC", 100)] * 2
    assert os.listdir(top / "temp") == ["dreaming"]


def test_tests_with_cr_lf_in_a_legacy_code_page(tmp_path):
    write(tmp_path / "my tests/sample.in", SAMPLE.replace(b"\n", b"\r\n"))
    write(tmp_path / "my tests/sample.out", "18\r\n")
    source = write(tmp_path / "\u0416\u6f22.py", "print(17)")
    env = os.environ | {"PYTHONIOENCODING": "cp866"}
    command = [*DREAMING, "grade", f".{os.sep}my tests{os.sep}", source.name]
    done = subprocess.run(command, env=env, input=b"", capture_output=True)
    shown = done.stdout.decode("cp866")
    assert done.returncode == 1, done
    assert "\u0416\\u6f22.py" in shown
    assert "expected 18" in shown


@pytest.mark.parametrize("name", ["a b.py", "it's & (so).py", "100% $x.py"])
def test_a_suggested_command_can_be_pasted(name, tmp_path):
    write(tmp_path / "my tests/sample.in", SAMPLE)
    write(tmp_path / "my tests/sample.out", "18\n")
    write(tmp_path / name, "print(17)")
    shown = typed('dreaming grade "my tests" *.py')
    [command] = re.findall(r"dreaming stress .*", shown)
    assert "expected" in typed(command)


def test_stress_shrinks_with_a_generator_and_a_reference(tmp_path):
    generator = """#include <bits/stdc++.h>
    int main(int, char **v) {
        std::mt19937 random(atoi(v[1]));
        puts("20");
        for (int i = 0; i < 20; i++) printf("%d%c", int(random() % 100), i < 19 ? ' ' : '\\n');
    }"""
    right = "input(); print(max(map(int, input().split())))"
    files = {"gen.cpp": generator, "slow.py": right, "a.py": "input(); print(input().split()[0])"}
    make(tmp_path, files)
    done = dreaming("stress", "a.py", "--gen", "gen.cpp", "--reference", "slow.py", "-o", "x.in")
    assert done.returncode == 1, done
    assert re.fullmatch(rb"4\n\d \d \d \d\n", Path("x.in").read_bytes())
    assert "\nLimits: " in done.stdout


def test_a_class_gets_its_scores_its_pages_and_a_firm_warning(tmp_path):
    for task in ("add", "sum"):
        make(tmp_path / "week" / task, ioi_export(code=task))
    students = {"\u0416\u0435\u043d\u044f": RIGHT, "Con": SMALL_ONLY, 'C: "Why?"': WRONG}
    zipped(tmp_path / "class.zip", {f"{name}/add.py": text for name, text in students.items()})
    done = dreaming("grade", "week", "--class", "class.zip", "--csv", "a.csv", "--report", "pages")
    assert done.stderr.count("any student's program can read the answers") == 1
    rows = Path("a.csv").read_text("utf-8-sig").splitlines()[1:]
    assert len(rows) == len(list(Path("pages/students").glob("*.html"))) == 3
    report = json.loads(dreaming("grade", "week/add", "--class", "class.zip", "--json").stdout)
    found = {each["name"]: each["score"] for each in report["students"]}
    assert found == dict(zip(students, (100, 35, 0), strict=True))
    links = re.findall(r'href="(students/[^"#]*)', Path("pages/index.html").read_text("utf-8"))
    assert links
    assert all(Path("pages", unquote(link)).is_file() for link in links)


def test_verify_reads_an_archive_with_links(tmp_path):
    files = kattis_new() | {
        "submissions/accepted/a.py": RIGHT,
        "submissions/wrong_answer/b.py": WRONG,
    }
    with tarfile.open("add.tar.gz", "w:gz") as archive:
        archive.add(make(tmp_path / "add", files), "add")
        for ending in ("in", "ans"):
            link = tarfile.TarInfo(f"add/data/secret/vast/2.{ending}")
            link.type, link.linkname = tarfile.SYMTYPE, f"../small/2.{ending}"
            archive.addfile(link, io.BytesIO())
    assert dreaming("verify", "add.tar.gz").returncode == 0
    assert len(grade("add.tar.gz")["cases"]) == 4


def test_outputs_are_judged(tmp_path):
    folder = make(tmp_path / "add", ioi_export("OutputOnly", ["diff"]))
    outputs = make(tmp_path / "mine", {"output_1.txt": "3\r\n", "output_2.txt": "7\r\n"})
    assert grade(folder, outputs)["score"] == 35


def test_a_failed_case_is_kept(sample, tmp_path):
    dreaming("grade", sample, write(tmp_path / "a.py", "print(17)"), "--keep", "kept")
    [script] = Path("kept").glob("*/repeat.*")
    assert (script.parent / "stdout").read_bytes() == b"17\n"
    assert "expected 18" in typed(script.read_text("utf-8").splitlines()[-1])
