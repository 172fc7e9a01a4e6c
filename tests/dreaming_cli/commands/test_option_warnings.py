"""An option gets the same warnings as its key in a task file."""

import click
import pytest

from dreaming_cli.commands.arguments.quantities import MEMORY_LIMIT, TIME_LIMIT, TOLERANCE
from tests.library import load_files
from tests.packages import RIGHT, cases, make
from tests.support import dreaming

OPTION_TYPES = {"time_limit": TIME_LIMIT, "memory_limit": MEMORY_LIMIT, "tolerance": TOLERANCE}


@pytest.mark.parametrize(
    ("key", "value", "is_doubtful"),
    [
        ("tolerance", "1e6", True),
        ("tolerance", "1e-6", False),
        ("time_limit", "1000", True),
        ("time_limit", "1000s", False),
        ("memory_limit", "262144", True),
        ("memory_limit", "16G", False),
    ],
)
def test_an_option_and_its_key_warn_alike(key, value, is_doubtful, tmp_path, capsys):
    task = load_files(tmp_path, cases("{}.in", "{}.out") | {"dreaming.yaml": f"{key}: {value}"})
    of_key = [warning.partition(f": {key} ")[2] for warning in task.provenance.warnings]
    OPTION_TYPES[key].convert(value, click.Option(["--name"]), None)
    assert len(of_key) == is_doubtful
    assert capsys.readouterr().err.splitlines() == [f"Warning: --name {text}" for text in of_key]


def test_grade_warns_once_of_a_tolerance_without_its_minus(tmp_path):
    make(tmp_path, cases("a_{}.in", "a_{}.ans", "1") | {"a.py": RIGHT})
    done = dreaming("grade", "a.py", "--tolerance", "1e6", cwd=tmp_path)
    assert done.stderr.count("Warning: --tolerance is the allowed error, not a number") == 1
