"""Each format's input validators, and the arguments that a subtask gives them."""

import pytest

from grader.common.errors import GraderError
from tests.library import judge, load_package
from tests.packages import (
    RIGHT,
    cases,
    italian,
    kattis_legacy,
    kattis_new,
    make,
    polygon,
    sinol,
    tps,
    uoj,
)
from tests.support import write

POLYGON = '<validators><validator><source path="files/v.py"/></validator></validators>'
TPS = {
    "global_validators": ["v.py"],
    "subtask_sensitive_validators": ["v.py --group {subtask}"],
    "subtasks": {
        "samples": {"index": 0, "score": 0},
        "small": {"index": 1, "score": 35, "validators": ["w.py 10"]},
        "large": {"index": 2, "score": 65, "validators": ["w.py 1000"]},
    },
}
CASES_GEN = (
    ": VAL default gen/v.py\n: VAL line gen/w.py $ST_NAME\n: SUBTASK 35\n: SUBTASK 65\n: VAL line"
)
KATTIS = kattis_legacy(lambda points: {"input_validator_flags": f"most={points}"})
KATTIS |= {"input_validators/v.py": "", "input_validators/notes.txt": ""}
BARE = cases("{}.in", "{}.out")


def last_cases_validators(files, tmp_path):
    task = load_package(make(tmp_path / "add", files), tmp_path)
    case = task.cases[-1]
    calls = (
        task.toolkit.input_validators(case, task.primary_subtask_id(case))
        if task.toolkit.input_validators
        else ()
    )
    return [" ".join([call.code.main.name, *call.arguments]) for call in calls]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (KATTIS, ["v.py most=65"]),
        (KATTIS | {"dreaming.yaml": "subtasks: [{points: 100, cases: '*'}]"}, ["v.py most=65"]),
        (KATTIS | {"dreaming.yaml": "validator: mine.py", "mine.py": ""}, ["mine.py"]),
        (KATTIS | {"dreaming.yaml": "validator: none"}, []),
        (
            kattis_new(vast={"input_validator_args": {"v": ["-n", "9"]}})
            | {"input_validators/v/main.py": "", "input_validators/w.py": ""},
            ["main.py -n 9", "w.py"],
        ),
        (kattis_legacy() | {"input_format_validators/v.py": ""}, ["v.py"]),
        (polygon(assets=POLYGON) | {"files/v.py": ""}, ["v.py --testset tests --group b"]),
        (
            tps() | {"subtasks.json": TPS, "validator/v.py": "", "validator/w.py": ""},
            ["v.py", "v.py --group large", "w.py 1000"],
        ),
        (italian() | {"gen/valida.py": ""}, ["valida.py tm_validation_file 2"]),
        (italian() | {"gen/cases.gen": CASES_GEN, "gen/w.py": ""}, ["w.py large"]),
        (sinol() | {"prog/addinwer.py": ""}, ["addinwer.py add3a.in"]),
        (uoj() | {"val.py": ""}, ["val.py"]),
        (BARE | {"src/v.cpp": "registerValidation();"}, ["v.cpp"]),
        *((files, []) for files in (kattis_legacy(), polygon(), tps(), italian(), sinol(), BARE)),
    ],
)
def test_the_validators_of_a_subtask(files, expected, tmp_path):
    assert last_cases_validators(files, tmp_path) == expected


def test_a_case_in_two_kattis_groups_gets_the_arguments_of_each(tmp_path):
    package = make(tmp_path / "add", KATTIS)
    for name in ("2.in", "2.ans"):
        (package / "data/secret/vast" / name).symlink_to(f"../small/{name}")
    task = load_package(package, tmp_path)
    [case] = [case for case in task.cases if len(case.subtasks) == 2]
    arguments = [
        task.toolkit.input_validators(case, subtask)[0].arguments for subtask in case.subtasks
    ]
    assert arguments == [("most=35",), ("most=65",)]


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (
            KATTIS | {"input_validators/format.viva": ""},
            "format.viva is in a language that is not supported",
        ),
        (tps() | {"subtasks.json": TPS}, "v.py is missing from validator/"),
        (polygon(assets=POLYGON), "files/v.py is missing"),
    ],
)
def test_a_validator_that_cannot_be_used_is_named(files, words, tmp_path):
    with pytest.raises(GraderError, match=words):
        last_cases_validators(files, tmp_path)


def test_a_validator_that_cannot_be_used_does_not_stop_grading(tmp_path):
    folder = make(tmp_path / "add", tps() | {"subtasks.json": TPS})
    assert judge(folder, write(tmp_path / "a.py", RIGHT))["score"] == 100
