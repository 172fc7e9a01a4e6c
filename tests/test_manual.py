"""Each command of the guides, typed as it is written, and each link of the manual."""

import os
import re
import signal
import subprocess

import pytest

from tests.classes import zipped
from tests.lemon import lemon_task, make_contest
from tests.packages import RIGHT, SMALL_ONLY, cases, make, tps
from tests.support import ROOT, TESTDATA, needs, slow

README = ROOT / "README.md"
PAGES = [README, *sorted(ROOT.glob("docs/*.md"))]
GUIDE_TABLE = README.read_text().partition("| guide |")[2].partition("\n\n")[0]
GUIDES = ["README.md", *re.findall(r"(?m)^\| \[.*?\]\((.*?)\)", GUIDE_TABLE)]
BLOCK = r"```(\w*)\n(.*?)```"
NEVER_ENDS = {"--watch": "Watching", "--listen": "Ctrl-C"}

MINE = """#include "dreaming.h"
bool joined[3000][3000];
int travelTime(int N, int M, int L, int A[], int B[], int T[]) {
    for (int i = 0; i < M; i++) joined[A[i]][B[i]] = true;
    return L;
}
"""
LARGEST = """#include <iostream>
int main() { int n, x, top = 0; std::cin >> n; while (%s && std::cin >> x) top = x > top ? x : top;
std::cout << top; }"""
ADD = """#include <iostream>
int main() { int a, b; std::cin >> a >> b; std::cout << (a + b) % 100; }"""
SPLIT = """#include <iostream>
int main() { int n; std::cin >> n; std::cout << 1 << " " << n - 1; }"""
GUESS = """#include <iostream>
int main() {
    int low = 2, high; char reply = 0; std::cin >> high;
    while (reply != '=' && std::cout << (low + high) / 2 << std::endl && std::cin >> reply)
        reply == '<' ? high = (low + high) / 2 - 1 : low = (low + high) / 2 + 1;
}"""


def program_in(guide):
    """Return the first Python program that a guide shows."""
    blocks = re.findall(BLOCK, (ROOT / guide).read_text(), re.S)
    return next(text for kind, text in blocks if kind == "python")


def write_round(folder):
    """Write the folders of the round in own-folder.md, as the listener and the reader would."""
    largest = {"sample-1.in": "3\n2 9 4\n", "sample-1.ans": "9\n", "brute.cpp": LARGEST % "n--"}
    problems = {
        "A-Largest": largest | {"main.cpp": LARGEST % "--n"},
        "B-Split": {"sample-1.in": "10\n", "sample-1.ans": "5 5\n", "main.cpp": SPLIT},
        "C-Guess": {"sample.md": "100\n=\n", "main.cpp": GUESS},
    }
    for name, files in problems.items():
        settings = {"title": name, "time_limit": 2, "interactive": "sample.md" in files}
        make(folder / "round" / name, files | {"dreaming.yaml": settings})
    make(folder, {"template.cpp": "int main() {}", "round/ac-library/atcoder/all": ""})


def readers_folder(folder):
    """Make tiny stand-ins for all that the guides take the reader to have."""
    perm = {name.replace("tests/3", "tests/2-03"): each for name, each in tps(name="perm").items()}
    perm["tests/mapping"] = perm["tests/mapping"].replace(" 3", " 2-03")
    perm["solution/right.py"] = RIGHT
    perm["solutions.json"] = {"right.py": {"verdict": "model_solution"}}
    perm["validator/legal.py"] = "a, b = map(int, input().split())"
    perm["subtasks.json"] |= {"global_validators": ["legal.py"]}
    make(folder / "perm", perm)
    semafor = cases("semafor/{}-1.in", "semafor/{}-1.out")
    semafor |= cases("semafor/{}-2.in", "semafor/{}-2.out")
    zipped(folder / "day1.zip", semafor | cases("other/{}.in", "other/{}.out"))
    for task in ("add", "mul"):
        make(folder / "week1" / task, tps(name=task))
    week = {"ann/add.py": RIGHT, "ann/mul.py": RIGHT, "bob/add.py": SMALL_ONLY}
    zipped(folder / "week1.zip", week)
    sources = {f"source/{name}": text for name, text in week.items()}
    make_contest(folder / "day2", lemon_task("add"), lemon_task("mul"), files=sources)
    zipped(folder / "submissions.zip", {"ann.cpp": MINE})
    (folder / "testdata").symlink_to(TESTDATA)
    files = {"a.cpp": LARGEST % "--n", "brute.cpp": LARGEST % "n--"}
    files |= {"a_1.in": "3\n2 9 4\n", "a_1.ans": "9\n"}
    files |= {"gen.py": program_in("docs/own-folder.md")}
    write_round(folder)
    return make(folder, semafor | files | {"mine.cpp": MINE, "perm.cpp": ADD, "semafor.cpp": ADD})


def steps(text):
    """Yield "sh" with each command, "text" with each output, and "file" with each named file."""
    for kind, block, inline in re.findall(rf"{BLOCK}|`((?:dreaming|cp) [^`]*)`", text, re.S):
        if kind == "text":
            yield kind, block
        elif kind in ("python", "yaml") and block.startswith("# "):
            yield "file", block
        elif kind == "sh" or inline:
            # The set-up needs the network, and .ci/run does the same.
            lines = (block or inline).splitlines()
            yield from (("sh", line) for line in lines if not line.startswith("python3 -m venv"))


def typed(line, folder):
    """Return a line's exit code and output. One that waits for more work gets Ctrl-C."""
    prompt = next((NEVER_ENDS[option] for option in NEVER_ENDS if option in line), None)
    with subprocess.Popen(
        ["bash", "-c", f"exec {line}" if prompt else line],
        cwd=folder,
        env=os.environ | {"COLUMNS": "80"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as shell:
        shown = ""
        for row in shell.stdout:
            shown += row.rstrip() + "\n"
            if prompt and prompt in row:
                shell.send_signal(signal.SIGINT)
                shell.communicate()
                return 0, shown
    return shell.returncode, shown


@slow
@needs("g++")
@pytest.mark.parametrize("guide", GUIDES)
def test_each_command_works_and_prints_what_the_guide_shows(guide, tmp_path):
    folder, shown = readers_folder(tmp_path / "home"), None
    for kind, text in steps((ROOT / guide).read_text()):
        if kind == "text":
            assert text in shown
        elif kind == "file":  # its first line is a comment with its file name
            (folder / text.split()[1]).write_text(text)
        elif text.startswith("cd "):
            folder /= text.removeprefix("cd ")
        else:
            code, shown = typed(text, folder)
            assert code in (0, 1), f"{text}\n{shown}"
            assert not re.search("Error: |Traceback|does not compile", shown), f"{text}\n{shown}"
            assert "No score" not in shown or re.search("--(subtask|case)", text), shown
    assert shown is not None


def test_each_link_leads_to_a_page_and_its_heading():
    def anchors(page):
        headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
        return [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]

    linked = set()
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = (page.parent / name).resolve() if name else page
            assert target.is_file(), (page, name)
            assert not anchor or anchor in anchors(target), (page, name, anchor)
            linked.add(target)
    assert linked >= set(ROOT.glob("docs/*"))
