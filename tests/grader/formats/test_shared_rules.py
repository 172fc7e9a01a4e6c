"""The rules that all loaders share: numbering, manifest values, roles and programs."""

import pytest

from grader.common.errors import GraderError
from grader.formats.manifests import Field
from grader.formats.numbering import numbers_in
from grader.formats.parsers import parse_conf, parse_ini, parse_xml
from grader.formats.roles import protocol_of
from grader.task.programs import Code
from tests.grader.formats.loaded_tasks import labels
from tests.library import load_files
from tests.packages import kattis_new, uoj
from tests.support import write


@pytest.mark.parametrize(
    ("names", "needs_word", "numbers"),
    [
        ("samples sub2 Group_10x", True, [0, 2, 10]),
        ("02-small 01-tiny", False, [2, 1]),
        ("02-small 01-tiny", True, None),
        ("sub1 st01", False, None),
        ("sub1 large", False, None),
        ("sub100", False, None),
    ],
)
def test_subtask_numbers_are_read_only_if_all_are_distinct(names, needs_word, numbers):
    assert numbers_in(names.split(), needs_word=needs_word) == numbers


def test_a_number_may_equal_its_bounds():
    assert [Field(value, "a.yaml").whole(7, 1, 9) for value in (1, "9", None)] == [1, 9, 7]


@pytest.mark.parametrize("value", [0, 10, 1.5, True, "many", [1], None])
def test_a_wrong_number_is_refused_with_its_key(value):
    with pytest.raises(GraderError, match=r"a\.yaml: limits\.n should be a"):
        Field({"limits": {"n": value}}, "a.yaml")["limits"]["n"].whole(None, 1, 9)


def test_only_keys_that_are_neither_read_nor_harmless_are_reported():
    manifest = Field({"a": {"b": 1, "c": 2, "x1": 3}, "d": {"e": 4}, "x2": 5}, "a.yaml")
    assert manifest["a"]["b"].number() == 1
    assert list(manifest.unread_keys(["a.x*"])) == ["a.c", "d", "x2"]


def test_each_simple_syntax_is_parsed():
    assert parse_conf("a 1 b 2\na 3", "").value == {"a": "3", "b": "2"}
    assert parse_ini("a = 'x y'\n; b = 2\nc=3 ; note", "").value == {"a": "x y", "c": "3"}
    xml = '<r k="v"><a>1</a><a>2</a><b/></r>'
    assert parse_xml(xml, "").value == {"@k": "v", "a": ["1", "2"], "b": {}}


@pytest.mark.parametrize(
    ("source", "testlib", "protocol", "is_certain"),
    [
        ('#include "testlib.h"', "", "testlib", True),
        ('#include "testlib.h"', "registerChecker", "CMS", True),
        ('#include "validate.h"', "", "Kattis", True),
        ("return ok ? 42 : 43;", "", "Kattis", False),
        ("return 42;", "", "CMS", False),
        ("\0<input-file> <output-file> <answer-file>", "", "testlib", True),
        ("\0<input-file> <output-file> <answer-file> Judge Failure", "", "CMS", False),
    ],
)
def test_a_checkers_text_shows_its_protocol(source, testlib, protocol, is_certain, tmp_path):
    library = {"testlib.h": write(tmp_path / "testlib.h", testlib)}
    detected, certainty = protocol_of(Code(write(tmp_path / "check.cpp", source), library))
    assert (detected.value, certainty) == (protocol, is_certain)


def test_folder_and_file_names_label_the_solutions_that_no_manifest_lists(tmp_path):
    names = ("accepted/a.py", "accepted/wa.py", "model/b.py", "other.py", "std.py", "gen.py")
    task = load_files(tmp_path, uoj() | dict.fromkeys(names, "") | {"x.py": "import subprocess"})
    assert labels(task) == {
        "accepted/a.py": ("accepted", False, True),
        "accepted/wa.py": ("", False, False),
        "model/b.py": ("model", True, True),
        "other.py": ("", False, False),
        "std.py": ("", False, True),
    }


@pytest.mark.parametrize(
    ("files", "main", "parts"),
    [
        ({"a.c": "", "b.c": "int main() {}", "c.h": ""}, "b.c", ("a.c",)),
        ({"a.c": "", "b.c": '#include "a.c"\nint main() {}'}, "b.c", ()),
        ({"a.py": "__main__", "main.py": ""}, "main.py", ("a.py",)),
        ({"__main__.py": "", "main.py": ""}, "__main__.py", ("main.py",)),
        ({"a.c": "int main() {}", "build": ""}, "build", ()),
    ],
)
def test_the_main_source_of_a_folder_is_found(files, main, parts, tmp_path):
    folder = {f"submissions/accepted/mine/{name}": text for name, text in files.items()}
    [author] = load_files(tmp_path, kattis_new() | folder).authors
    assert (author.code.main.name, author.code.parts) == (main, parts)
