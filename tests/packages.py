"""Tiny test packages in each format. The task is always to add two numbers."""

import json

from tests.support import write

# Case 1 is the sample, 2 is small and 3 is large.
NUMBERS = {"1": (1, 2), "2": (3, 4), "3": (500, 600)}
READ = "a, b = map(int, input().split())\n"
RIGHT = READ + "print(a + b, flush=True)"
SMALL_ONLY = READ + "print((a + b) % 100, flush=True)"
NEARLY = READ + "print(a + b + (a > 100), flush=True)"
WRONG = "print(-5, flush=True)"
SLOW = "import time\nwhile time.process_time() < 0.3: pass\n" + RIGHT
FAILS_FIRST = RIGHT.replace("a + b", "a + b + (a == 3)")
CRASH = "raise SystemExit(3)"

# In each protocol, an answer that is one too large earns half.
CMS_CHECKER = """import sys
answer, output = (int(open(name).read()) for name in sys.argv[2:4])
print({0: 1, 1: 0.5}.get(output - answer, 0))
print("translate:success" if output == answer else f"off by {output - answer}", file=sys.stderr)
print("for the staff", file=sys.stderr)"""
TESTLIB_CHECKER = """import sys  # as testlib.h would
output, answer = (int(open(name).read()) for name in sys.argv[2:4])
words, code = {0: ("ok", 0), 1: ("points HALF close", 7)}.get(output - answer, ("wrong answer", 1))
print(words, file=sys.stderr)
sys.exit(code)"""
KATTIS_VALIDATOR = """import sys
answer, output = int(open(sys.argv[2]).read()), int(input())
if output - answer not in (0, 1):
    open(sys.argv[3] + "judgemessage.txt", "w").write(f"off by {output - answer}")
    sys.exit(43)
if sys.argv[4:]:
    open(sys.argv[3] + sys.argv[4], "w").write(str(float(sys.argv[5]) / (1 + output - answer)))
sys.exit(42)"""
# Each process is sent the two numbers, and must add them.
MANAGER = """import sys
a, b = map(int, input().split())
assert open("input.txt").read().split() == [str(a), str(b)]
replies = []
for back, forth in zip(sys.argv[1::2], sys.argv[2::2]):
    sending, receiving = open(forth, "w"), open(back)
    try:
        print(a, b, file=sending, flush=True)
    except OSError:
        pass
    replies.append(receiving.readline(99).strip())
print(int(set(replies) == {str(a + b)}))
print("Judge Failure" if "" in replies else "heard " + " ".join(replies), file=sys.stderr)"""
INTERACTIVE_VALIDATOR = """import sys
print(open(sys.argv[1]).read(), end="", flush=True)
sys.exit(42 if sys.stdin.readline(99).split() == open(sys.argv[2]).read().split() else 43)"""


def make(folder, files):
    """Write files into a folder. A dict becomes JSON, which is YAML too, and None no file."""
    for name, content in files.items():
        if content is not None:
            write(folder / name, json.dumps(content) if isinstance(content, dict) else content)
    return folder


def cases(input_name, answer_name, names=NUMBERS):
    files = {}
    for name in names:
        a, b = NUMBERS[name]
        files[input_name.format(name, int(name) - 1)] = f"{a} {b}\n"
        files[answer_name.format(name, int(name) - 1)] = f"{a + b}\n"
    return files


def ioi_export(kind="Batch", parameters=("alone", ["", ""], "diff"), **fields):
    problem = {"protocol_version": 2, "code": "add", "name": "Addition", "task_type": kind}
    problem |= {"time_limit": 1.0, "memory_limit": 256 << 20, "task_type_params": parameters}
    return cases("tests/{}.in", "tests/{}.out") | {
        "problem.json": problem | fields,
        "subtasks/00-samples.json": {"score": 0, "testcases": ["1"]},
        "subtasks/01-small.json": {"score": 35, "testcases": ["1", "2"]},
        "subtasks/02-large.json": {"score": 65, "testcases": ["2", "3"]},
    }


def tps(**fields):
    problem = {"name": "add", "title": "Addition", "type": "Batch", "time_limit": 1}
    problem |= {"memory_limit": 256, "has_grader": False, "has_checker": False}
    points = {"samples": 0, "small": 35, "large": 65}
    subtasks = {name: {"index": n, "score": points[name]} for n, name in enumerate(points)}
    return cases("tests/{}.in", "tests/{}.out") | {
        "problem.json": {k: v for k, v in (problem | fields).items() if v is not None},
        "subtasks.json": {"subtasks": subtasks},
        "tests/mapping": "samples 1\nsmall 1\nsmall 2\nlarge 2\nlarge 3\n",
    }


def italian(**fields):
    task = {"name": "add", "time_limit": 1, "memory_limit": 256, "infile": "", "outfile": ""}
    return cases("input/input{1}.txt", "output/output{1}.txt") | {
        "task.yaml": {k: v for k, v in (task | fields).items() if v is not None},
        "gen/GEN": "# ST: 35\n#STNAME: small\n#COPY: x.txt\n3 4 # a comment\n"
        "#ST: 65\n#STNAME: large\n5\n",
    }


def kattis_data():
    return (
        cases("data/sample/{}.in", "data/sample/{}.ans", "1")
        | cases("data/secret/small/{}.in", "data/secret/small/{}.ans", "2")
        | cases("data/secret/vast/{}.in", "data/secret/vast/{}.ans", "3")
    )


def kattis_legacy(group=None, **fields):
    def settings(points):
        return {"accept_score": points, "range": f"0 {points}", "grader_flags": "min"}

    return kattis_data() | {
        "problem.yaml": {"name": "Addition", "type": "scoring"} | fields,
        ".timelimit": "1\n",
        "data/testdata.yaml": {"on_reject": "continue", "grader_flags": "ignore_sample"},
        "data/secret/testdata.yaml": {"grader_flags": "first_error accept_if_any_accepted"},
        "data/secret/small/testdata.yaml": settings(35) | (group(35) if group else {}),
        "data/secret/vast/testdata.yaml": settings(65) | (group(65) if group else {}),
    }


def kattis_new(kind="scoring", small=None, vast=None, **limits):
    problem = {"problem_format_version": "2025-09", "name": {"en": "Addition"}, "type": kind}
    return kattis_data() | {
        "problem.yaml": problem | {"limits": {"time_limit": 1} | limits},
        "data/secret/small/test_group.yaml": {"max_score": 35} | (small or {}),
        "data/secret/vast/test_group.yaml": {"max_score": 65} | (vast or {}),
    }


def polygon(judging="", policy="complete-group", assets=""):
    return cases("tests/0{}", "tests/0{}.a") | {
        "files/check.py": TESTLIB_CHECKER.replace("HALF", "32.5"),
        "problem.xml": f"""<?xml version="1.0" encoding="utf-8"?>
<problem short-name="add"><names><name language="english" value="Addition"/></names>
<judging {judging}><testset name="tests">
  <time-limit>1000</time-limit><memory-limit>268435456</memory-limit><test-count>3</test-count>
  <input-path-pattern>tests/%02d</input-path-pattern>
  <answer-path-pattern>tests/%02d.a</answer-path-pattern>
  <tests><test group="a" points="15"/><test group="a" points="20"/>
    <test group="b" points="65" method="generated" cmd="gen 3"/></tests>
  <groups><group name="a" points-policy="{policy}"/><group name="b" points-policy="{policy}">
    <dependencies><dependency group="a"/></dependencies></group></groups>
</testset></judging>
<assets><checker type="testlib"><source path="files/check.py"/></checker>{assets}</assets>
</problem>""",
    }


def uoj(extra=""):
    conf = "use_builtin_judger on\nn_tests 3\n"
    conf += "input_pre a\ninput_suf in\noutput_pre a\noutput_suf ans\n"
    stock = "" if "chk" in extra else "use_builtin_checker ncmp\n"
    return cases("a{}.in", "a{}.ans") | {"problem.conf": conf + stock + extra.replace("chk", "")}


def sinol(**fields):
    config = {"time_limit": 1000, "memory_limit": 262144, "scores": {2: 35, 3: 65}} | fields
    inputs = {"in/add1ocen.in": "1 2", "in/add2a.in": "3 4", "in/add3a.in": "500 600"}
    config = {key: value for key, value in config.items() if value is not None}
    return inputs | {"config.yml": config, "prog/add.py": RIGHT}


def library_checker():
    return {
        "info.toml": 'timelimit = 1.0\ntests = [{name = "example.in", number = 2}]\n',
        "gen/example_00.in": "1 2\n",
        "gen/example_01.in": "500 600\n",
        "sol/correct.cpp": "#include <iostream>\n"
        "int main() { int a, b; std::cin >> a >> b; std::cout << a + b; }",
        "checker.cpp": "int main() {}",
        "common/random.h": "",
        "common/testlib.h": "",
    }


FORMATS = {
    "IOI export": ioi_export,
    "TPS": tps,
    "CMS Italian": italian,
    "Kattis legacy": kattis_legacy,
    "Kattis 2025": kattis_new,
    "Polygon": polygon,
}
EVERY_FORMAT = FORMATS | {
    "UOJ": uoj,
    "sinol": sinol,
    "Library Checker": library_checker,
    "bare tests": lambda: cases("tests/{0}-{1}.in", "tests/{0}-{1}.out"),
}


def scores(solutions):
    return [(solution["verdict"], solution["score"]) for solution in solutions.values()]


def with_xml(files, old, new):
    assert old in files["problem.xml"]
    return files | {"problem.xml": files["problem.xml"].replace(old, new)}


def members(task):
    """Return each subtask's points, rule and case names, by subtask id."""
    return {
        subtask.id: (
            subtask.points,
            subtask.rule,
            [case.name for case in task.cases if subtask.id in case.subtasks],
        )
        for subtask in task.subtasks
    }
