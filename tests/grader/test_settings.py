"""No setting of a package is ignored: it is obeyed, refused by name, or warned of."""

import pytest

from grader.formats import load_package
from tests.packages import (
    FORMATS,
    RIGHT,
    ioi_export,
    italian,
    kattis_legacy,
    kattis_new,
    make,
    polygon,
    tps,
)
from tests.support import dreaming, write


def load(folder, files):
    return load_package(make(folder / "package", files), folder)


def with_xml(files, old, new):
    assert old in files["problem.xml"]
    return files | {"problem.xml": files["problem.xml"].replace(old, new)}


@pytest.mark.parametrize("name", FORMATS)
def test_a_plain_package_gives_no_warning(name, tmp_path):
    assert load(tmp_path, FORMATS[name]()).warnings == ()


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (ioi_export(stack=8), "problem.json: ignored the unknown key stack;"),
        (ioi_export(protocol_version=1, task_type_params='{"a": 1}'), "task_type_params: ignored"),
        (ioi_export() | {"subtasks/03-x.json": {"score": 0, "needs": 1}}, "03-x.json: ignored"),
        (tps(a=1, b=2), "unknown keys a, b;"),
        (italian(time_limt=3), "unknown key time_limt"),
        (kattis_new(stack=8), "unknown key limits.stack"),
        (kattis_new(small={"x": 1}, vast={"x": 1}), "test_group.yaml and 1 more: ignored"),
        (kattis_new() | {"data/sample/1.yaml": {"x": 1}}, "1.yaml: ignored"),
        (kattis_legacy() | {"domjudge-problem.ini": "x = 1"}, ".ini: ignored"),
        (kattis_legacy(lambda _: {"accept": 1}), "unknown key accept"),
        (polygon('stack="8"'), "unknown key judging.@stack"),
        (polygon(assets="<programs/>"), "unknown key assets.programs"),
        (with_xml(polygon(), 'check.py"', 'check.py" type="python.2"'), "check.py is in Python 2"),
        (kattis_new() | {"output_validator/v.py": "#!/usr/bin/python2"}, "v.py is in Python 2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_known_gets_a_warning(files, words, tmp_path):
    [warning] = load(tmp_path, files).warnings
    assert words in warning


@pytest.mark.parametrize(
    "files",
    [
        ioi_export(feedback_level="full"),
        tps(description="", java_enabled=False),
        italian(token_mode="disabled", public_testcases="all", num_processes=1),
        kattis_legacy(author="", limits={"time_safety_margin": 2}),
        kattis_new(small={"input_validator_args": {"v": ["1"]}}),
        with_xml(
            polygon(), "</judging>", '<testset name="pretests"><tests a="1"/></testset></judging>'
        ),
    ],
)
def test_harmless_keys_get_none(files, tmp_path):
    assert load(tmp_path, files).warnings == ()


def test_every_command_shows_the_warning(tmp_path):
    folder = make(tmp_path / "package", italian(stack=8) | {"sol/solution.py": RIGHT})
    source = write(tmp_path / "a.py", RIGHT)
    for command in (["grade", folder], ["verify", folder], ["run", source, "--tests", folder]):
        done = dreaming(*command)
        assert (done.returncode, done.stderr.count("unknown key stack")) == (0, 1)
