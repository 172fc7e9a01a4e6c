import json
import os
import re
import shlex
import shutil
import subprocess

import pytest

from tests import packages
from tests.packages import make
from tests.support import ROOT, SAMPLE, dreaming, end_to_end, needs, refusal, slow, write

TOOLS = {
    "cpp": "g++",
    "c": "gcc",
    "pascal": "fpc",
    "python": "python3",
    "java": "javac",
    "rust": "rustc",
}
LANGS = [
    pytest.param(lang, marks=[needs(tool)] if lang == "python" else [needs(tool), slow])
    for lang, tool in TOOLS.items()
]


def listing(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


@pytest.mark.parametrize("lang", LANGS)
def test_the_template_builds_for_us_as_for_cms_and_by_hand(lang, tmp_path):
    lines = dreaming("init", "here", "--lang", lang, cwd=tmp_path).stdout.splitlines()
    folder = tmp_path / "here"
    assert (folder / "dreaming.in").read_bytes() == SAMPLE
    run = shlex.split(next(line for line in lines if "dreaming run" in line))
    template = folder / run[-1]
    # Each template then prints the last trail's days, which shows that it was given the input.
    last = "t[7]" if lang == "rust" else "T[7]"
    write(template, re.sub(r"(?m)(return |:= |^    )0", rf"\g<1>{last}", template.read_text()))
    judged = dreaming(*run[1:], cwd=folder).stdout
    assert "expected 18, got 3" in judged
    assert "in CMS" not in judged
    by_hand = subprocess.run(["sh", "-c", lines[-1]], cwd=folder, capture_output=True, text=True)
    assert by_hand.stdout.splitlines()[-1] == "3", by_hand


@end_to_end
def test_nothing_is_overwritten_or_given_away(tmp_path):
    write(tmp_path / "dreaming.py", "mine")
    (tmp_path / "dreaming.in").symlink_to("elsewhere")
    done = dreaming("init", tmp_path, "--lang", "python")
    assert "there already: dreaming.py, dreaming.in" in done.stdout
    assert listing(tmp_path) == ["dreaming.py", "grader.py", "statement.md"]
    assert (tmp_path / "dreaming.py").read_text() == "mine"
    statement = (tmp_path / "statement.md").read_text()
    assert SAMPLE.decode() in statement
    assert not re.search(r"(?i)cent(re|er)|radi|diameter", statement)


def test_the_next_steps_start_with_cd_only_for_another_folder(tmp_path):
    commands = ["  dreaming run dreaming.cpp", "  dreaming grade dreaming.cpp --watch"]
    assert dreaming("init", "a", cwd=tmp_path).stdout.splitlines()[2:5] == ["  cd a", *commands]
    assert dreaming("init", cwd=tmp_path).stdout.splitlines()[2:4] == commands
    assert "is a file" in refusal("init", tmp_path / "dreaming.cpp")


SECRET = "a spoiler"
HANDOUTS = {
    "TPS": (
        packages.tps()
        | {"statement/index.md": "![](a.png)", "statement/a.png": "", "statement/b.png": SECRET}
        | {"statement/editorial.pdf": SECRET, "public/files": "", "public/examples/1.in": "1 2\n"}
        | {"public/cpp/add.cpp": "", "public/cpp/grader.cpp": "", "public/pas/add.pas": ""},
        "a.png add.cpp dreaming.yaml examples/1.in examples/1.out grader.cpp statement.md",
    ),
    "Kattis": (
        packages.kattis_new()
        | {"statement/problem.sv.md": "", "statement/problem.en.tex": "", "attachments/tool.py": ""}
        | {"statement/solution.en.tex": SECRET, "submissions/accepted/a.cpp": SECRET},
        "add.cpp dreaming.yaml examples/1.ans examples/1.in statement.tex tool.py",
    ),
    "Italian": (
        packages.italian()
        | {"testo/testo.pdf": "", "sol/grader.cpp": SECRET, "sol/add.h": "", "att/input0.txt": ""},
        "add.cpp add.h dreaming.yaml input0.txt statement.pdf",
    ),
    "Polygon": (
        packages.polygon()
        | {"statements/.pdf/french/problem.pdf": "", "statements/.pdf/french/tutorial.pdf": SECRET}
        | {"statements/french/example.01": "", "statements/french/tutorial.tex": SECRET},
        "add.cpp dreaming.yaml examples/example.01 statement.pdf",
    ),
}


@pytest.mark.parametrize("name", HANDOUTS)
def test_a_package_gives_its_statement_and_kit_and_no_secret(name, tmp_path):
    files, expected = HANDOUTS[name]
    done = dreaming("init", tmp_path / "mine", "--from", make(tmp_path / "add", files))
    assert listing(tmp_path / "mine") == expected.split()
    assert all(SECRET not in (tmp_path / "mine" / path).read_text() for path in expected.split())
    assert "/add" not in done.stdout + (tmp_path / "mine/dreaming.yaml").read_text()
    assert ("handout alone" in done.stderr) == (name in ("Italian", "Polygon"))


def handout(tmp_path, files, *options):
    """Make a handout, and then take the package away."""
    dreaming("init", tmp_path / "h", "--from", make(tmp_path / "p", files), *options)
    shutil.rmtree(tmp_path / "p")
    return tmp_path / "h"


@pytest.mark.parametrize(
    "name",
    [
        "sinol",
        "IOI export",
        "TPS",
        "Kattis legacy",
        pytest.param("Library Checker", marks=needs("g++")),
    ],
)
@slow
def test_a_handout_stands_alone_with_its_answers_and_limits(name, tmp_path):
    folder = handout(tmp_path, packages.EVERY_FORMAT[name](), "--lang", "python")
    [source] = folder.glob("*.py")
    reports = [
        json.loads(dreaming("grade", write(source, text), "--json").stdout)
        for text in (packages.RIGHT, packages.WRONG)
    ]
    assert [report["solutions"][0]["verdict"] for report in reports] == ["AC", "WA"]
    assert reports[0]["limits"]["cpu_seconds"] == 1
    assert len(reports[0]["solutions"][0]["cases"]) == 1 + (name == "Library Checker")
    has_checker = name == "Library Checker"
    assert ("checker is not here" in dreaming("grade", source).stdout) == has_checker


def test_a_handout_has_the_derived_time_limit_and_the_tolerance(tmp_path):
    files = packages.kattis_legacy(validator_flags="float_tolerance 0.1")
    files |= {".timelimit": None, "submissions/accepted/a.py": packages.RIGHT}
    folder = handout(tmp_path, files, "--lang", "python")
    assert "time_limit: " in (folder / "dreaming.yaml").read_text()
    assert dreaming("grade", write(folder / "p.py", "print(3.01)")).returncode == 0


@slow
@needs("g++")
def test_a_handout_builds_with_the_contestants_grader(tmp_path):
    grader = '#include <iostream>\n#include "add.h"\nint main() { int a, b; std::cin >> a >> b;'
    kit = {"add.h": "int add(int, int);", "grader.cpp": grader + "std::cout << add(a, b); }"}
    files = {f"{folder}/{name}": text for name, text in kit.items() for folder in ("sol", "att")}
    files |= {"att/input0.txt": "1 2", "att/output0.txt": "3"}
    source = handout(tmp_path, packages.italian() | files) / "add.cpp"
    write(source, "int add(int a, int b) { return a + b; }")
    assert "passed 1 of 1 case" in dreaming("grade", source).stdout


def test_a_zip_gives_polygons_hidden_statement(tmp_path):
    folder = make(tmp_path / "add", HANDOUTS["Polygon"][0])
    dreaming("init", tmp_path / "mine", "--from", shutil.make_archive(folder, "zip", folder))
    assert "statement.pdf" in listing(tmp_path / "mine")


def test_an_exports_zipped_kit_is_unpacked_even_without_the_tests(tmp_path):
    kit = make(tmp_path / "kit", {"cpp/add.cpp": "", "cpp/run": "#!/bin/sh", "examples/01.in": ""})
    files = packages.ioi_export() | {"statement.pdf": "", "tests/3.in": None}
    shutil.make_archive(make(tmp_path / "add", files) / "attachments" / "add", "zip", kit)
    assert dreaming("init", tmp_path / "mine", "--from", tmp_path / "add").returncode == 0
    assert listing(tmp_path / "mine") == [
        *("add.cpp", "dreaming.yaml", "examples/01.in", "examples/1.in", "examples/1.out"),
        *("run", "statement.pdf"),
    ]
    assert os.access(tmp_path / "mine" / "run", os.X_OK)


def test_what_a_package_cannot_give_is_refused(tmp_path):
    package = make(tmp_path / "add", HANDOUTS["Italian"][0])
    assert "write it in C++" in refusal(
        "init", tmp_path / "mine", "--from", package, "--lang", "rust"
    )
    (package / "att" / "key").symlink_to(write(tmp_path / "private", ""))
    assert "leads outside" in refusal("init", tmp_path / "mine", "--from", package)
    assert not (tmp_path / "mine").exists()


def test_the_manual_has_the_same_statement(tmp_path):
    dreaming("init", tmp_path)
    assert (tmp_path / "statement.md").read_text() == (ROOT / "docs" / "task.md").read_text()
