import re

import pytest

from tests import packages
from tests.browser import chromium
from tests.classes import zipped
from tests.support import copy_cases, dreaming, end_to_end, needs, refusal, slow, write

HOSTILE = "<img src=x onerror=alert(1)>"
OVERRUN = """#include <stdio.h>
static int seen[4];
int main() {
    int n; scanf("%d", &n);
    for (int i = 0; i < n; i++) seen[i] = i;
    printf("%d", seen[1] * 6);
}"""
KNOWS_TWO = "print({'4': 6, '12': 18}.get(input().split()[0], 0))"
RAISES = f"# </span><script>alert(2)</script>\nraise Exception('{HOSTILE}')"
CLASS = {
    "Ann Overrun_1_assignsubmission_file/a.c": OVERRUN,
    "Bo Right_2_assignsubmission_file/first.py": "print(",
    "Bo Right_2_assignsubmission_file/second.py": KNOWS_TWO,
    f"{HOSTILE}_3_assignsubmission_file/{HOSTILE}.py": RAISES,
    "Zoë Absent_4_assignsubmission_file/essay.docx": "",
}
in_a_browser = needs("gcc", "chromium")


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    cases = copy_cases(folder / "cases", "sample.*", "edge-four-lone.*", "trees-radii-tiny-1.*")
    archive = zipped(folder / "class.zip", CLASS)
    assert dreaming("grade", cases, "--class", archive).returncode == 1
    done = dreaming("grade", cases, "--class", archive, "--report", folder / "pages")
    assert "4 reused" in done.stdout
    return folder / "pages"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as browser:
        yield browser


@slow
@in_a_browser
def test_the_pages_in_a_browser(pages, browser):
    """In one test, since a browser is slow to start."""
    check_the_coachs_page(pages, browser)
    check_a_students_page(pages, browser)
    for page in pages.rglob("*.html"):
        browser.open(page, width=360)
        assert browser.evaluate("document.documentElement.scrollWidth") <= 360, page
        assert browser.evaluate("document.images.length") == 0
        requests = browser.events_named("Network.requestWillBeSent")
        assert [request["request"]["url"].rpartition("/")[0] for request in requests] == [
            page.parent.as_uri()
        ]
        assert browser.events_named("Log.entryAdded") == []
    check_that_no_page_tells_of_another_student_or_the_solution(pages)


def check_the_coachs_page(pages, browser):
    def names_after_clicking(column):
        browser.evaluate(f"document.querySelectorAll('#scoreboard th button')[{column}].click()")
        return [name[:3] for name in browser.texts("#scoreboard a")]

    browser.open(pages / "index.html")
    assert HOSTILE in browser.texts("#scoreboard a")
    assert names_after_clicking(1) == ["<im", "Ann", "Bo ", "Zoë"]
    assert names_after_clicking(1) == ["Zoë", "Bo ", "Ann", "<im"]
    assert names_after_clicking(2) == ["Bo ", "Ann", "<im", "Zoë"]
    assert browser.texts("#subtasks td:nth-child(2)")[3] == "2 of 3"
    assert browser.texts("#catches td")[:2] == ["trees-radii-tiny-1 (case 3)", "3"]
    links = browser.evaluate("[...document.links].map(link => link.href)")
    assert sorted(links) == sorted(page.as_uri() for page in (pages / "students").iterdir())


def check_a_students_page(pages, browser):
    browser.open(pages / "students" / "Ann-Overrun-1.html")
    assert browser.texts(".score")[0].split()[:3] == ["18", "/", "100"]
    assert browser.texts(".faulty") == ["for (int i = 0; i < n; i++) seen[i] = i;"]
    assert browser.texts(".remark") == ["index 4 is outside int[4]"]
    assert "for" in browser.texts(".k")
    assert all(re.match(r"Wrong answer on \w+", cause) for cause in browser.texts(".cause"))
    assert re.fullmatch(r"0\.\d{3} of 1 s", browser.texts(".figure")[0])
    [example] = browser.texts(".example pre")
    assert len(browser.texts("svg circle")) == int(example.split()[0]) <= 2

    browser.open(next((pages / "students").glob("img-*")))
    assert browser.texts(".line")[0] == "# </span><script>alert(2)</script>"
    assert browser.texts(".remark") == [f"Exception: {HOSTILE}"]
    browser.open(pages / "students" / "Bo-Right-2.html")
    assert browser.evaluate("[...document.querySelectorAll('.attempt')].map(d => d.open)") == [
        True,
        False,
    ]
    assert browser.texts(".faulty") == ["print("]


def check_that_no_page_tells_of_another_student_or_the_solution(pages):
    for page in (pages / "students").iterdir():
        text = re.sub("border-radius|gradient", "", page.read_text())  # words of the CSS
        assert (
            len([name for name in ("Overrun", "Right", "Absent", "onerror") if name in text]) == 1
        )
        assert not re.search(r"(?i)index\.html|radi|centre|diameter", text)


@end_to_end
def test_one_solution_of_a_package_gets_its_page(tmp_path):
    task = packages.make(tmp_path / "add", packages.italian())
    source = write(tmp_path / "mine.py", packages.SMALL_ONLY)
    done = dreaming("grade", task, source, "--report", tmp_path / "pages", "--json")
    page = tmp_path / "pages" / "students" / "mine-py.html"
    assert (done.returncode, str(page) in done.stderr) == (1, True)
    assert "Wrong answer on 002: expected 1100, got 0" in page.read_text()


@end_to_end
def test_a_students_page_has_the_same_rows_from_stored_results(tmp_path):
    for number in range(1, 8):
        write(tmp_path / f"echo/t{number}.in", f"{number}\n")
        write(tmp_path / f"echo/t{number}.out", f"{number}\n")
    write(tmp_path / "class/ann.py", "print(min(2, int(input())))")
    texts = []
    for _ in range(2):
        arguments = ("--class", tmp_path / "class", "--report", tmp_path / "pages")
        done = dreaming("grade", tmp_path / "echo", *arguments)
        texts.append((tmp_path / "pages/students/ann.html").read_text())
    assert "1 reused" in done.stdout
    assert texts[0] == texts[1]
    rows = re.findall(r"<tr><td>(t\d)</td>.*?>(AC|WA)<.* s<.* MiB</td><td>(.*)</td>", texts[1])
    assert rows[1:3] == [("t2", "AC", "14.286 / 14.286"), ("t3", "WA", "0 / 14.286")]
    assert len(rows) == 7


def test_only_our_own_pages_are_replaced(sample, tmp_path):
    folder, arguments = tmp_path / "pages", ("grade", sample, "--report", tmp_path / "pages")
    users_file = write(folder / "students" / "built-in.html", "theirs")
    for _ in range(2):
        assert dreaming(*arguments).returncode == 0
    assert sorted(path.name for path in users_file.parent.iterdir()) == [
        "built-in-2.html",
        users_file.name,
    ]
    assert users_file.read_text() == "theirs"
    write(folder / "index.html", "theirs")
    assert "will not overwrite" in refusal(*arguments)
