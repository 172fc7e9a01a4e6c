import json
import os
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dreaming_cli.task.definition import make_task
from grader.common.errors import GraderError
from grader.submissions import submitted_files
from tests.classes import zipped
from tests.library import read_class
from tests.packages import make
from tests.support import dreaming, write

CODE = "print(18)"


def roster(path):
    students = read_class(path, make_task(), path.parent)
    return [
        (student.label, student.id, *(attempt.name for attempt in student.attempts))
        for student in students
    ]


LAYOUTS = {
    "Moodle in folders": (
        [
            "Ann Lee_12_assignsubmission_file/src/a.py",
            "Ann Lee_12_assignsubmission_onlinetext/onlinetext.html",
            "Ann Lee_13_assignsubmission_file_/b.py",
            "Bo_7_assignsubmission_onlinetext/onlinetext.html",
        ],
        [("Ann Lee (12)", "12", "src/a.py"), ("Ann Lee (13)", "13", "b.py"), ("Bo", "7")],
    ),
    "Moodle without folders": (
        ["Ann Lee_12_assignsubmission_file_my_1_2_a.py", "Team 2_5_assignsubmission_file_b.py.txt"],
        [("Ann Lee", "12", "my_1_2_a.py"), ("Team 2", "5", "b.py.txt")],
    ),
    "Moodle, one student": (["Bo_7_assignsubmission_file/a.py"], [("Bo", "7", "a.py")]),
    "Canvas": (
        ["leeann_12_900_z.py", "leeann_LATE_12_1000_a-1.py", "anon_x7Yq_5_a.py", "bo_7_text.html"],
        [("anon", "x7Yq", "a.py"), ("bo", "7"), ("leeann", "12", "z.py", "a-1.py")],
    ),
    "folders, in a wrapper": (
        ["7b/ann/try10.py", "7b/ann/try2.py", "7b/ann/venv/x.py", "7b/bo/a.py", "__MACOSX/7b/a.py"],
        [("ann", "", "try2.py", "try10.py"), ("bo", "", "a.py")],
    ),
    "files": (
        ["ann.py", "Ann.py", "j.r.smith.py.txt", "carol.docx", "dreaming.h", "ed.txt", "a.out"],
        [
            *(("Ann", "", "Ann.py"), ("ann", "", "ann.py"), ("carol", "")),
            *(("ed", "", "ed.txt"), ("j.r.smith", "", "j.r.smith.py.txt")),
        ],
    ),
    "a wide space, and a lone header": (
        ["山田\u3000太郎.py", "carol.h"],
        [("carol", ""), ("山田 太郎", "", "山田\u3000太郎.py")],
    ),
    "numbers that are no ids": (
        ["ann_2026_1_a.py", "bo_2026_1_a.py"],
        [("ann", "2026", "a.py"), ("bo", "2026", "a.py")],
    ),
    "projects": (
        ["ann/p/main.cpp", "ann/p/cmake-build-debug/x/Id.cpp", "bo/dreaming.py", "bo/grader.py"],
        [("ann", "", "p/main.cpp"), ("bo", "", "dreaming.py")],
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(layout, tmp_path):
    names, expected = LAYOUTS[layout]
    files = dict.fromkeys(names, CODE)
    folder = make(tmp_path / "class", files)
    for path in folder.rglob("*"):
        os.utime(path, (1e9, 1e9))
    assert roster(folder) == roster(zipped(tmp_path / "class.zip", files)) == expected


NAMES = {
    "cp850": ["Jürgen Müller", "Zoë Françoise"],
    "cp1252": ["José Núñez", "Søren Åberg"],
    "cp852": ["Łukasz Wałęsa", "Jiří Dvořák"],
    "cp1250": ["Łukasz Wałęsa", "Jiří Dvořák"],
    "cp857": ["Çağrı Yılmaz", "Ayşe Doğan"],  # noqa: RUF001
    "cp866": ["Иван Петров", "Мария Смирнова"],
    "cp1251": ["Иван Петров", "Мария Смирнова"],
    "cp1253": ["Γιώργος Παπαδόπουλος", "Ελένη Νικολάου"],
    "cp1255": ["דוד כהן", "שרה לוי"],
    "cp1256": ["محمد علي", "فاطمة حسن"],
    "gbk": ["张伟", "李娜"],
    "cp950": ["陳志明", "林美玲"],
    "cp932": ["山田太郎", "能登さくら"],
    "cp949": ["김민준", "박서연"],
    "utf-8": ["Nguyễn Văn An", "สมชาย"],
}


@pytest.mark.parametrize("encoding", NAMES)
def test_names_keep_their_script(encoding, tmp_path):
    files = {f"{name}/a.py".encode(encoding): CODE for name in NAMES[encoding]}
    folder = make(tmp_path / "class", {os.fsdecode(name): text for name, text in files.items()})
    for path in (zipped(tmp_path / "class.zip", files), folder):
        assert {label for label, *_ in roster(path)} == set(NAMES[encoding])


def test_whoever_has_nothing_to_grade_is_told_why(tmp_path):
    folder = make(tmp_path / "class", {"a/x.zip": "broken", "b/x.rar": "", "c/x.exe": "MZ"})
    (folder / "d").mkdir()
    write(folder / "e" / "x.py", b" " * (5 << 20))
    zipped(
        folder / "f" / "p.zip", {"p/q.zip": zipped(tmp_path / "q.zip", {"x.py": CODE}).read_bytes()}
    )
    (folder / "g").mkdir()
    (folder / "g" / "x.py").symlink_to(write(tmp_path / "classmates.py", CODE))
    students = read_class(folder, make_task(), tmp_path)
    assert [
        (*student.remarks, *(attempt.name for attempt in student.attempts)) for student in students
    ] == [
        ("x.zip is not a readable zip archive",),
        ("x.rar was not opened: not a readable archive (empty file)",),
        ("no source among x.exe",),
        ("no file was handed in",),
        ("x.py is over the limit of 4 MiB",),
        ("p.zip/p/q.zip/x.py",),
        ("x.py is only a link",),
    ]


def test_an_archive_past_its_limits_is_refused(tmp_path, monkeypatch):
    archive = zipped(tmp_path / "class.zip", {"a.py": CODE, "b.py": CODE})
    for limit, message in (("MAX_UNPACKED_BYTES", "unpacks to over"), ("MAX_ENTRIES", "more than")):
        monkeypatch.setattr(submitted_files, limit, 1)
        with pytest.raises(GraderError, match=message):
            roster(archive)


PART = st.sampled_from([b"..", b"a", b"b.py", b"\xff\x81", b"x" * 300 + b".py", b"", b"c\\d.py"])


@settings(max_examples=25)
@given(st.lists(st.lists(PART, min_size=1, max_size=4).map(b"/".join), min_size=1, max_size=5))
def test_no_name_leads_outside_the_scratch_folder(tmp_path_factory, names):
    top = tmp_path_factory.mktemp("names")
    archive = zipped(top / "class.zip", dict.fromkeys([b"z.py", b"y.py", *names], CODE))
    (top / "scratch").mkdir()
    students = read_class(archive, make_task(), top / "scratch")
    assert sorted(os.listdir(top)) == ["class.zip", "scratch"]
    assert len({student.label for student in students}) == len(students) >= 2
    assert all(
        attempt.path.read_text() == CODE for student in students for attempt in student.attempts
    )


def test_a_folder_or_a_zip_is_one_submission(sample, tmp_path):
    folder = make(
        tmp_path / "class", {"ann/src/a.py": CODE, "bo/1.py": CODE, "bo/2.py": "print(0)"}
    )
    with zipfile.ZipFile(folder / "cy.zip", "w") as archive:
        archive.writestr("a.py.txt", CODE)
    paths = sorted(folder.iterdir())
    for arguments in ([sample, *paths], [*paths, sample]):
        solutions = json.loads(dreaming("grade", *arguments, "--json").stdout)["solutions"]
        verdicts = [(solution["name"], solution["verdict"]) for solution in solutions]
        assert verdicts == [("ann", "AC"), ("bo", "WA"), ("cy.zip", "AC")]
    assert "Graded 2.py" in solutions[1]["notes"][0]


def test_no_cap_drops_a_source_that_is_named_for_the_task(tmp_path):
    practice = {f"ann/practice/p{number}.py": CODE for number in range(520)}
    folder = make(tmp_path / "class", practice | {"bob/a.py": CODE})
    os.utime(write(folder / "ann/dreaming_final.py", CODE), (1e9, 1e9))
    ann, _ = roster(folder)
    assert (len(ann[2:]), "dreaming_final.py" in ann) == (50, True)
