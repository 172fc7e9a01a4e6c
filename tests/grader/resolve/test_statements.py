"""Finding a task's statement, and taking its limits and points as assumptions."""

import io
import json
import zipfile

import pytest

from grader.resolve.statements import documents
from grader.task.task import MIB
from tests.library import load_task
from tests.support import dreaming, end_to_end, matrix, slow

LIMITS = "Time limit: 2 s\nMemory limit: 64 MB\n"
STATEMENT = f"{LIMITS}Subtask 1 (30 points)\nSubtask 2 (70 points)\n"
STATED, DEFAULTS = (2, 64, [30, 70]), (5, 1024, [50, 50])


def cases_in(folder, names=("1-1", "1-2", "2-1", "2-2")):
    return {f"{folder}/{name}.{role}": name for name in names for role in ("in", "out")}


def save(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())


def load(folder, files, path="echo"):
    save(folder, files)
    return load_task(folder / path, folder)


def values(task):
    points = [subtask.points for subtask in task.subtasks]
    return task.limits.cpu_seconds, task.limits.memory_bytes / MIB, points


def assumptions(task):
    return " ".join(assumption.text for assumption in task.provenance.assumptions)


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def docx(*rows):
    def cell(text):  # Word splits a text into runs at any place
        runs = "".join(f"<w:r><w:t>{letter}</w:t></w:r>" for letter in text)
        return f"<w:tc><w:p>{runs}</w:p></w:tc>"

    table = "".join(f"<w:tr>{''.join(map(cell, row))}</w:tr>" for row in rows)
    return zipped({"word/document.xml": f"<w:document><w:tbl>{table}</w:tbl></w:document>"})


def pdf(text):
    stream = "BT /F1 12 Tf 14 TL 50 700 Td "
    stream += "".join(f"({line}) Tj T* " for line in text.splitlines()) + "ET"
    objects = [
        "<</Type/Catalog/Pages 2 0 R>>",
        "<</Type/Pages/Kids[3 0 R]/Count 1>>",
        "<</Type/Page/Parent 2 0 R/MediaBox[0 0 600 800]/Contents 4 0 R"
        "/Resources<</Font<</F1<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>>>",
        f"<</Length {len(stream)}>>\nstream\n{stream}\nendstream",
    ]
    body, table = "%PDF-1.4\n", "xref\n0 5\n0000000000 65535 f \n"
    for number, content in enumerate(objects, 1):
        table += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n{content}\nendobj\n"
    return f"{body}{table}trailer\n<</Size 5/Root 1 0 R>>\nstartxref\n{len(body)}\n%%EOF\n".encode()


ROWS = [("Time limit", "2 s"), ("Memory limit", "64 MB"), ("1", "a", "30"), ("2", "b", "70")]
HTML_ROWS = "".join(f"<tr><td><p>{'</p><td><p>'.join(row)}</p></tr>" for row in ROWS)
FORMATS = {
    "statement.md": f"<!-- Time limit: 9 s -->\n{STATEMENT}".replace("2 s", "**$2$** s"),
    "statement.txt": STATEMENT.replace("\n", "\r\n").encode("utf-16"),
    "echo.txt": STATEMENT.replace("Time limit: 2 s", "Лимит времени: 2 секунды").encode("cp1251"),
    "echo.tex": "% Time limit: 9 s\n\\begin{problem}{Echo}{2 seconds}{64 megabytes}\n"
    "1 & $30$ & $N \\le 70$ \\\\ \\hline 2 & \\textbf{70} & any \\\\",
    "index.html": f"<script>Time limit: 9 s</script><table>{HTML_ROWS}</table>",
    "Any title.docx": docx(*ROWS),
    "en.pdf": pdf(STATEMENT),
}


@pytest.mark.parametrize("name", matrix(FORMATS, quick=FORMATS.keys() - {"en.pdf"}))
def test_each_format_is_read(tmp_path, name):
    task = load(tmp_path, cases_in("echo/tests") | {f"echo/{name}": FORMATS[name]})
    assert values(task) == STATED
    assert task.assumed_keys >= {"time_limit", "memory_limit", "subtasks"}


def test_a_statement_in_an_archive_is_read(tmp_path):
    archive = zipped(cases_in("tests") | {"statement.md": STATEMENT})
    assert values(load(tmp_path, {"echo.zip": archive}, "echo.zip")) == STATED


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("statement.pdf", pdf(STATEMENT)[:200]),
        pytest.param("statement.pdf", pdf(""), marks=slow),
        ("statement.docx", b"PK"),
        ("statement.docx", zipped({"word/document.xml": " " * (5 << 20)})),
        ("statement.md", STATEMENT + "word " * 50_000),
    ],
    ids=["cut", "scanned", "no zip", "bomb", "long"],
)
def test_an_unreadable_statement_leaves_the_defaults(tmp_path, name, content):
    task = load(tmp_path, cases_in("echo") | {f"echo/{name}": content})
    assert values(task) == DEFAULTS
    assert f"We could not read {name}." in assumptions(task)


def test_reading_stops_when_its_time_is_spent(tmp_path, monkeypatch):
    monkeypatch.setattr(documents, "SECONDS_FOR_ALL_DOCUMENTS", 0)
    assert values(load(tmp_path, cases_in("echo") | {"echo/echo.md": STATEMENT})) == DEFAULTS


def test_a_task_that_states_everything_opens_no_document(tmp_path, monkeypatch):
    monkeypatch.delattr(documents.DocumentReader, "extract_text")
    settings = "time_limit: 3\nmemory_limit: 32\npoints: [1, 99]"
    files = {"echo/statement.md": STATEMENT, "echo/dreaming.yaml": settings}
    assert values(load(tmp_path, cases_in("echo") | files)) == (3, 32, [1, 99])


def test_translations_that_differ_give_no_value(tmp_path):
    files = {"echo/echo_en.md": STATEMENT, "echo/echo_hr.md": STATEMENT.replace("2 s", "3 s")}
    task = load(tmp_path, cases_in("echo") | files)
    assert values(task) == (5, 64, [30, 70])
    assert "could not find one clear value" in assumptions(task)


@pytest.mark.parametrize("names", [("1-1", "1-2", "2-1", "3-1"), ("1-1", "1-2", "3-1", "3-2")])
def test_points_must_fit_the_subtasks(tmp_path, names):
    task = load(tmp_path, cases_in("echo", names) | {"echo/statement.md": STATEMENT})
    assert len(set(values(task)[2])) == 1
    assert "The points in statement.md (30, 70) do not fit" in assumptions(task)


@pytest.mark.parametrize(
    "files",
    [
        {"echo/editorial.md": STATEMENT},
        {"echo/README.md": "Time: 50 ms\nMemory: 3 MB"},
        {"other.md": STATEMENT},
        {"problem2/statement.md": STATEMENT},
        {"statements.md": f"Task 1: Sum\n{STATEMENT}Task 2: Echo\nEcho it."},
        {"statements/echo-2.md": STATEMENT, **cases_in("echo-2")},
    ],
)
def test_another_document_is_not_taken_for_the_statement(tmp_path, files):
    assert values(load(tmp_path, cases_in("echo") | files)) == DEFAULTS


OTHER = "Time limit: 1 s\nMemory limit: 8 MB\nSubtask 1 (10 points)\nSubtask 2 (90 points)\n"


@pytest.mark.parametrize(
    "files",
    [
        {"statements/echo.md": STATEMENT, "statements/sum.md": OTHER},
        {"problems.md": f"Problem A. Echo\n{STATEMENT}"},
        {"day1.md": f"Task 1: Sum\n{OTHER}Task 2: Echo\n{STATEMENT}Task 3: Last\n{OTHER}"},
        {
            "day1.md": "Name sum echo art\nTime limit 1 s 2 s N/A\nMemory limit 64 MB 64 MB 64 MB\n"
            "(sum.cpp)\n(10 points) a\n(90 points) b\n(echo.cpp)\n(30 points) a\n(70 points) b"
        },
    ],
)
@pytest.mark.parametrize("path", ["tests/echo", "echo"])
def test_a_contests_documents_give_each_task_its_own_values(tmp_path, files, path):
    save(tmp_path / "day", cases_in("tests/echo") | cases_in("tests/sum") | files)
    assert values(load_task(tmp_path / "day" / path, tmp_path)) == STATED


@pytest.mark.parametrize(
    ("scoring", "statement", "is_estimate"),
    [
        ("", STATEMENT, True),
        ("", LIMITS, False),
        ("score_type: Sum\nscore_type_parameters: 50", STATEMENT, False),
    ],
)
def test_a_package_that_ignores_its_statements_subtasks(tmp_path, scoring, statement, is_estimate):
    manifest = f"name: echo\ntitle: Echo\ntime_limit: 1\nmemory_limit: 8\nn_input: 2\n{scoring}"
    files = {f"echo/{role}/{role}{n}.txt": "1" for role in ("input", "output") for n in (0, 1)}
    files |= {"echo/task.yaml": manifest, "echo/statement/statement.md": statement}
    task = load(tmp_path, files)
    assert values(task) == (1, 8, [100])
    assert ("subtasks" in task.assumed_keys) is is_estimate


def test_a_package_with_no_time_limit_takes_its_statements(tmp_path):
    files = {f"echo/data/secret/1.{role}": "1" for role in ("in", "ans")}
    files |= {"echo/problem.yaml": "name: Echo", "echo/problem_statement/problem.tex": LIMITS}
    task = load(tmp_path, files)
    assert (task.limits.cpu_seconds, task.time_rule) == (2, None)
    assert "time_limit" in task.assumed_keys


def test_a_written_task_file_keeps_the_statements_values(tmp_path):
    save(tmp_path, cases_in("echo") | {"echo/statement.md": STATEMENT})
    report = json.loads(dreaming("inspect", tmp_path / "echo", "--json").stdout)
    assert (
        'The time limit is 2 s, because statement.md says "Time limit: 2 s".'
        in report["assumptions"]
    )
    dreaming("inspect", tmp_path / "echo", "--write")
    (tmp_path / "echo/statement.md").unlink()
    task = load_task(tmp_path / "echo", tmp_path)
    assert values(task) == STATED
    assert task.assumed_keys >= {"time_limit", "memory_limit", "subtasks"}


@pytest.mark.parametrize(
    ("files", "seconds"),
    [
        ({"a.md": LIMITS, "b.py": ""}, 2),
        ({"statement.md": LIMITS}, 2),
        ({"statement.md": LIMITS, "b.py": ""}, 5),
        ({"problem-b.md": LIMITS, "b.py": ""}, 5),
    ],
)
def test_a_sources_own_tests_take_the_limits_of_its_statement(tmp_path, files, seconds):
    save(tmp_path, files | {"a.py": "print(input())", "a_1.in": "1", "a_1.out": "1"})
    report = json.loads(dreaming("inspect", "a.py", "--json", cwd=tmp_path).stdout)
    assert report["settings"]["time_limit"]["value"] == seconds


@end_to_end
def test_inspect_quotes_a_pdf_statement(tmp_path):
    save(tmp_path, cases_in("echo") | {"echo/en.pdf": pdf(STATEMENT)})
    report = json.loads(dreaming("inspect", tmp_path / "echo", "--json").stdout)
    assert 'The time limit is 2 s, because en.pdf says "Time limit: 2 s".' in report["assumptions"]
    assert report["settings"]["memory_limit"] == {"value": 64, "origin": "assumed"}
    assert [subtask["points"] for subtask in report["subtasks"]] == [30, 70]


def test_a_named_statement_wins_over_other_documents(tmp_path):
    files = {"echo/statement.md": STATEMENT, "echo/aaa.md": OTHER}
    assert values(load(tmp_path, cases_in("echo") | files)) == STATED


def test_the_statement_fills_in_only_what_the_task_file_omits(tmp_path):
    files = {"echo/statement.md": STATEMENT, "echo/dreaming.yaml": "time_limit: 5"}
    assert values(load(tmp_path, cases_in("echo") | files)) == (5, 64, [30, 70])


@pytest.mark.parametrize(
    ("names", "table", "points"),
    [
        ("0-1 1-1 1-2 2-1", "1 | 0 | a\n2 | 30 | b\n3 | 70 | c", [0, 30, 70]),
        ("1-1 1-2 2-1", "1 | 0 | a\n2 | 30 | b\n3 | 70 | c", [50, 50]),
        ("groupa/1 groupb/2", STATEMENT, [30, 70]),
        ("easy/1 easy/2 hard/3 hard/4", STATEMENT, [50, 50]),
    ],
)
def test_points_are_used_only_if_the_subtasks_order_is_known(tmp_path, names, table, points):
    task = load(tmp_path, cases_in("echo", names.split()) | {"echo/statement.md": table})
    assert values(task)[2] == points


@pytest.mark.parametrize(("path", "expected"), [("a/echo", STATED), ("a/b/echo", DEFAULTS)])
def test_a_statement_is_found_at_most_two_folders_above(tmp_path, path, expected):
    assert values(load(tmp_path, cases_in(path) | {"echo.md": STATEMENT}, path)) == expected


def test_a_booklet_in_the_tasks_folder_gives_only_the_tasks_section(tmp_path):
    booklet = f"Task 1: Sum\n{OTHER}Task 2: Echo\n{STATEMENT}"
    booklet = booklet.replace("Subtask 1 (10", "Part 1 (10").replace("Subtask 2 (90", "Part 2 (90")
    assert values(load(tmp_path, cases_in("echo") | {"echo/statement.md": booklet})) == STATED
