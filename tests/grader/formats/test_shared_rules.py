"""The rules that all loaders share: numbering, manifest values, roles, programs and handouts."""

from pathlib import Path

import pytest

from grader.common.errors import GraderError
from grader.files.listing import Listing
from grader.formats.handouts import HandoutPlaces, gather_handout
from grader.formats.manifests import Field
from grader.formats.numbering import parse_subtask_numbers
from grader.formats.package import Package
from grader.formats.parsers import parse_conf, parse_ini, parse_xml
from grader.formats.program_sources import find_included_files
from grader.formats.roles import detect_checker_protocol
from grader.languages import languages_for
from grader.task.programs import ProgramFiles
from tests.classes import zipped
from tests.grader.formats.loaded_tasks import labels
from tests.library import load_files
from tests.packages import kattis_new, make, uoj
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
    assert parse_subtask_numbers(names.split(), needs_word=needs_word) == numbers


def test_a_number_may_equal_its_bounds():
    assert [Field(value, "a.yaml").as_integer(7, 1, 9) for value in (1, "9", None)] == [1, 9, 7]


@pytest.mark.parametrize("value", [0, 10, 1.5, True, "many", [1], None])
def test_a_wrong_number_is_refused_with_its_key(value):
    with pytest.raises(GraderError, match=r"a\.yaml: limits\.n should be a"):
        Field({"limits": {"n": value}}, "a.yaml")["limits"]["n"].as_integer(None, 1, 9)


def test_only_keys_that_are_neither_read_nor_harmless_are_reported():
    manifest = Field({"a": {"b": 1, "c": 2, "x1": 3}, "d": {"e": 4}, "x2": 5}, "a.yaml")
    assert manifest["a"]["b"].as_number() == 1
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
    detected, certainty = detect_checker_protocol(
        ProgramFiles(write(tmp_path / "check.cpp", source), library)
    )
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


def package_of(files, tmp_path):
    folder = make(tmp_path / "package", files)
    return Package(Listing(folder, tmp_path, "package"))


def test_a_handout_has_one_languages_kit_and_no_editorial(tmp_path):
    zipped(tmp_path / "package/kit/more.zip", {"add/notes.txt": "", "add/cpp/add.h": ""})
    names = "doc/editorial.md doc/used.png doc/unused.png kit/cpp/a.cpp kit/py/a.py kit/it.pdf"
    files = dict.fromkeys([*names.split(), "sample/1.in", "sample/1.yaml"], "")
    package = package_of(files | {"doc/en.md": "![](used.png)"}, tmp_path)
    places = HandoutPlaces(("doc/*.md",), ("kit",), ("sample/*",))
    handout = gather_handout(package, places, languages_for(Path("a.cpp"))[0])
    assert handout.files[handout.statement].name == "en.md"
    expected = "a.cpp add.h examples/1.in notes.txt statement.md statements/it.pdf used.png"
    assert sorted(handout.files) == expected.split()


def test_an_include_is_found_next_to_its_source_or_in_the_nearest_folder(tmp_path):
    write(tmp_path / "common/testlib.h", "")
    write(tmp_path / "common/private.h", "")
    source = "".join(f'#include "{name}.h"\n' for name in ("a", "testlib", "private"))
    files = {"x/y/check.cpp": source, "x/y/a.h": '#include "b.h"', "a.h": ""}
    package = package_of(files | {"other/b.h": "", "x/z/b.h": ""}, tmp_path)
    assert find_included_files(package, ["x/y/check.cpp"]) == {
        "a.h": tmp_path / "package/x/y/a.h",
        "b.h": tmp_path / "package/x/z/b.h",
        "testlib.h": tmp_path / "common/testlib.h",
    }
