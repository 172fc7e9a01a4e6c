import os
import re
import subprocess

import pytest

from dreaming_cli.reader import read_forest
from dreaming_cli.task.bounds import subtasks_of
from dreaming_cli.task.definition import make_task
from dreaming_cli.task.generation import testdata
from tests.support import (
    REFERENCE,
    ROOT,
    SAMPLE,
    SOLUTIONS,
    TESTDATA,
    dreaming,
    earned,
    end_to_end,
    grade,
    needs,
    pythons,
    refusal,
    slow,
    write,
)

OTHER_PYTHONS = pythons(10)[1:] or pythons(10)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@end_to_end
def test_gen_refuses_a_place_that_is_no_folder(tmp_path):
    assert "is a file" in refusal("gen", write(tmp_path / "cases", "mine"))


def test_every_fifth_small_case_is_generated_byte_for_byte(monkeypatch):
    recipes = testdata.case_generators_by_name()
    assert set(recipes) == {path.stem for path in TESTDATA.glob("*.in")}
    names = [name for name in recipes if "-100000-" not in name]
    small = {name: recipes[name] for name in names[::5]}
    monkeypatch.setattr(testdata, "case_generators_by_name", lambda: small)
    files = testdata.generate_test_files(lambda *_: None)
    assert len(files) == 2 * len(small)
    assert [name for name in files if files[name] != (TESTDATA / name).read_bytes()] == []


def test_a_case_has_a_numbered_name_too():
    generator = make_task().toolkit.generator
    assert generator.generate_named_input("case-1") == (TESTDATA / "edge-four-lone.in").read_bytes()
    assert generator.generate_named_input("sample") == SAMPLE


@slow
def test_gen_writes_testdata_and_overwrites_only_when_told(tmp_path):
    write(tmp_path / "sample.out", "mine")
    assert "sample.out differs" in refusal("gen", tmp_path)
    assert contents(tmp_path) == {"sample.out": b"mine"}
    assert dreaming("gen", tmp_path, "--force").returncode == 0
    assert contents(tmp_path) == contents(TESTDATA)
    assert (tmp_path / "sample.in").read_bytes() == SAMPLE
    assert sum(map(len, contents(tmp_path).values())) <= 25_000_000


@slow
@pytest.mark.parametrize("python", dict.fromkeys([OTHER_PYTHONS[0], OTHER_PYTHONS[-1]]))
def test_the_generators_give_the_same_bytes_on_the_oldest_and_newest_python(python):
    check = """
import pathlib
from dreaming_cli.task.generation.testdata import case_generators_by_name
for name, generate in case_generators_by_name().items():
    if "100000" not in name or "random" in name:  # the other large ones have smaller twins
        stored = pathlib.Path("testdata", name + ".in").read_bytes()
        assert generate().to_input_bytes() == stored, name
"""
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    assert subprocess.run([python, "-c", check], cwd=ROOT, env=env).returncode == 0


@slow
def test_the_built_in_solver_scores_100():
    assert grade(TESTDATA)["score"] == 100


@slow
@needs("g++")
def test_the_independent_solution_confirms_every_answer():
    solution = grade(TESTDATA, REFERENCE)
    assert (solution["verdict"], solution["score"]) == ("AC", 100)
    assert len(solution["cases"]) == len(list(TESTDATA.glob("*.in")))


@slow
@needs("g++")
@pytest.mark.parametrize("path", sorted(SOLUTIONS.glob("*/*.cpp")), ids=lambda path: path.stem)
def test_a_flawed_solution_earns_exactly_what_it_states(path):
    stated = re.search(r"Earns subtasks: (.*)", path.read_text())[1]
    solution = grade(TESTDATA, path, "--fail-fast")
    assert solution["verdict"] not in ("AC", "CE")
    assert (" ".join(map(str, earned(solution))) or "none") == stated


@pytest.mark.parametrize(
    ("data", "subtasks"),
    [
        (SAMPLE, (5, 6)),
        (b"1 0 1", (4, 5, 6)),
        (b"2 0 1", (2, 3, 4, 5, 6)),
        (b"4 2 1 0 1 1 2 3 1", (1, 2, 3, 4, 5, 6)),
        (b"4 2 1 0 1 1 1 2 1", (2, 3, 5, 6)),
        (b"6 4 1 0 1 1 0 2 1 0 3 1 4 5 1", (2, 3, 5, 6)),
        (b"100 98 1" + b"".join(b" 0 %d 1" % i for i in range(1, 99)), (2, 3, 5, 6)),
        (b"101 99 1" + b"".join(b" 0 %d 1" % i for i in range(1, 100)), (3, 5, 6)),
        (b"3000 0 1", (4, 5, 6)),
        (b"3001 0 1", (4, 6)),
    ],
    ids=lambda value: str(value)[:30],
)
def test_subtask_conditions(data, subtasks):
    assert subtasks_of(read_forest(data).problem) == subtasks
