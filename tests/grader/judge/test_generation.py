"""Generating the tests that a package does not include."""

import json
import os
import shutil
from hashlib import sha256
from pathlib import Path
from unittest.mock import Mock

import pytest

from grader.common.errors import GraderError
from grader.common.progress import ProgressListener
from grader.judge import case_generation
from grader.judge.case_generation import _TestGeneration, run_generator
from grader.judge.session import open_session
from grader.judge.session_config import SessionOptions
from grader.system.measurement import Measurement
from tests.grader.tasktypes.fake_sandbox import case_in
from tests.library import judge_each, judging_error, load_package, loader_for, session_for
from tests.packages import RIGHT, SMALL_ONLY, WRONG, ioi_export, italian, make, polygon, tps
from tests.results import task_of
from tests.support import dreaming, end_to_end, grade, needs, refusal, slow, write

ECHO_ARGUMENTS = "import sys\nprint(*sys.argv[1:])"
MAIN = '<solutions><solution tag="main"><source path="solutions/main.py"/></solution></solutions>'
EXECUTABLES = '<executable><source path="files/gen.py" type="python.3"/></executable>'


def without_tests(files):
    return {k: v for k, v in files.items() if not k.startswith(("tests/", "input/", "output/"))}


def italian_source(generator=ECHO_ARGUMENTS, model=RIGHT):
    return without_tests(italian()) | {
        "gen/GEN": "#ST: 35\n#COPY: att/1.txt\n3 4 # small\n#ST: 65\n500 600\n",
        "att/1.txt": "1 2\n",
        "gen/generatore.py": generator,
        "sol/soluzione.py": model,
    }


def one_case_source(**programs):
    return italian_source(**programs) | {"gen/GEN": "#ST: 100\n3 4\n"}


def polygon_source(test="cmd=\"gen 500 '600'\"", generator=ECHO_ARGUMENTS):
    files = without_tests(polygon(assets=MAIN))
    xml = files["problem.xml"].replace('cmd="gen 3"', test)
    xml = xml.replace(
        "<assets>", f"<files><executables>{EXECUTABLES}</executables></files><assets>"
    )
    manual = {"tests/01": "1 2\r\n", "tests/02": "3 4\r\n"}
    return (
        files | manual | {"problem.xml": xml, "files/gen.py": generator, "solutions/main.py": RIGHT}
    )


def tps_source():
    return without_tests(tps()) | {
        "gen/data": "@subtask samples\nmanual 1.in\n@testset t\n@include samples\ngen 3 4\n"
        "@subtask small\n@include t\n# a comment\n@subtask large\n@include small\ngen 500 600\n",
        "gen/manual/1.in": "1 2\n",
        "gen/gen.py": ECHO_ARGUMENTS,
        "solution/a.py": RIGHT,
        "solutions.json": {"a.py": {"verdict": "model_solution"}},
    }


def generated_cases(package):
    with session_for(package, jobs=1) as session:
        return {
            case.name: (case.read_input(), case.answer.read_bytes(), case.subtasks)
            for case in session.task.cases
        }


@end_to_end
def test_grade_generates_the_tests_and_leaves_the_package_untouched(tmp_path):
    package = make(tmp_path / "add", one_case_source())
    before = sorted(package.rglob("*"))
    assert grade(package, write(tmp_path / "right.py", RIGHT))["score"] == 100
    assert sorted(package.rglob("*")) == before


@slow
@pytest.mark.parametrize("source", [italian_source, polygon_source, tps_source])
def test_each_format_is_generated_and_left_untouched(source, tmp_path):
    package = make(tmp_path / "add", source())
    before = sorted(package.rglob("*"))
    solutions = judge_each(package, {"right.py": RIGHT, "small.py": SMALL_ONLY})
    assert [solution["score"] for solution in solutions.values()] == [100, 35]
    assert sorted(package.rglob("*")) == before


def test_tps_wraps_inputs_and_includes_sets_through_others(tmp_path):
    files = tps_source() | {"gen/input.header": "secret\n", "solution/a.py": "input()\n" + RIGHT}
    assert generated_cases(make(tmp_path, files)) == {
        "0-01": (b"secret\n1 2\n", b"3\n", (0, 1, 2)),
        "2-01": (b"secret\n500 600\n", b"1100\n", (2,)),
        "t-01": (b"secret\n3 4\n", b"7\n", (1, 2)),
    }


def test_tps_makes_the_tests_that_were_left_out_only_from_the_same_list(tmp_path):
    mapping = "samples 0-01\nsmall 0-01\nsmall t-01\nlarge 0-01\nlarge t-01\nlarge 2-01\n"
    files = tps_source() | {"tests/0-01.in": "7 7", "tests/0-01.out": "14"}
    cases = generated_cases(make(tmp_path / "same", files | {"tests/mapping": mapping}))
    assert [answer for _, answer, _ in cases.values()] == [b"14", b"1100\n", b"7\n"]
    other = make(tmp_path / "other", files | {"tests/mapping": mapping + "large 2-02"})
    assert "tests/2-01.in is absent" in judging_error(other)


def test_a_script_may_print_the_tps_list_of_tests(tmp_path):
    files = tps_source()
    files["gen/data.py"] = f"print({files.pop('gen/data')!r})"
    assert generated_cases(make(tmp_path / "printed", files)) == {
        "0-01": (b"1 2\n", b"3\n", (0, 1, 2)),
        "2-01": (b"500 600\n", b"1100\n", (2,)),
        "t-01": (b"3 4\n", b"7\n", (1, 2)),
    }


@slow
@needs("g++")
@pytest.mark.parametrize("target", ["testlib.h", "private.h"])
def test_a_contests_tasks_may_link_to_its_scripts_and_library_alone(target, tmp_path):
    files = tps_source() | {"gen/gen.cpp": '#include "testlib.h"\nint main() { say(); }'}
    del files["gen/gen.py"]
    package = make(tmp_path / "add", files)
    say = 'extern "C" int puts(const char *);\nvoid say() { puts("5 6"); }'
    make(tmp_path / "tps", {target: say, "scripts/templates/run.judge.sh": ""})
    (package / "scripts").symlink_to("../tps/scripts")
    (package / "gen/testlib.h").symlink_to(f"../../tps/{target}")
    if target == "testlib.h":
        assert generated_cases(package)["2-01"][:2] == (b"5 6\n", b"11\n")
    else:
        assert "testlib.h is a link to" in judging_error(package)
        (tmp_path / "tps" / target).unlink()
        assert "run git submodule update" in judging_error(package)


def test_a_generator_sees_the_statement_and_a_module_of_the_same_clone(tmp_path):
    files = one_case_source(generator="import shared") | {"testo/italian.tex": "5 6"}
    package = make(tmp_path / "clone/2014/add", files)
    write(tmp_path / "clone/shared.py", "print(open('testo/italian.tex').read())")
    (package / "gen/shared.py").symlink_to("../../../shared.py")
    assert "is a link to ../../../shared.py, outside" in judging_error(package)
    archive = Path(shutil.make_archive(tmp_path / "all", "tar", tmp_path / "clone"))
    (tmp_path / "clone/.git").mkdir()
    for path in (package, archive):
        assert generated_cases(path)["000"][:2] == (b"5 6\n", b"11\n")


@slow
@needs("g++")
def test_only_an_authors_source_may_lack_a_standard_include(tmp_path):
    files = italian_source()
    del files["sol/soluzione.py"]
    files["sol/soluzione.cpp"] = (
        'int main() { int a, b; scanf("%d%d", &a, &b); printf("%d", a + b); }'
    )
    package = make(tmp_path / "add", files)
    assert grade(package)["score"] == 100
    assert grade(package, package / "sol/soluzione.cpp")["verdict"] == "CE"


@pytest.mark.parametrize(("stub", "by_name"), [("scanf();", False), ("fopen(argv[2]);", True)])
def test_a_tps_stub_tells_how_it_is_connected_where_no_script_does(stub, by_name, tmp_path):
    files = tps(type="Communication", has_grader=True)
    files |= {"grader/manager.cpp": "", "grader/cpp/grader.cpp": stub}
    assert load_package(make(tmp_path / "add", files), tmp_path).type.by_name == by_name


def test_a_tps_tree_with_the_keys_of_an_export_is_still_one(tmp_path):
    files = tps(task_type="Batch", task_type_params="{}", score_type="GroupMin", problem_label="A")
    task = load_package(make(tmp_path / "add", files), tmp_path)
    assert (task.provenance.format, task.limits.memory_bytes, task.provenance.warnings) == (
        "TPS",
        256 << 20,
        (),
    )
    assert "score_type" in judging_error(make(tmp_path / "sum", tps(score_type="Sum")))


def test_a_polygon_generator_may_write_files(tmp_path):
    files = polygon_source('cmd="gen" from-file="3"', "open('003', 'w').write('8 9')")
    assert [case[:2] for case in generated_cases(make(tmp_path, files)).values()] == [
        (b"1 2\n", b"3\n"),
        (b"3 4\n", b"7\n"),
        (b"8 9", b"17\n"),
    ]


@pytest.mark.parametrize(
    ("changed_files", "changes_key"),
    [
        ({"sol/other.py": WRONG}, False),
        ({"gen/generatore.py": "print(1, 1)"}, True),
        ({"gen/size.py": "N = 20"}, True),
        ({"sol/soluzione.py": WRONG}, True),
        ({"gen/GEN": "#ST: 35\n#COPY: att/1.txt\n3 5\n#ST: 65\n500 600\n"}, True),
        ({"att/1.txt": "10 20\n"}, True),
    ],
)
def test_the_cache_key_covers_everything_that_makes_a_test(changed_files, changes_key, tmp_path):
    def key_after(files):
        task = load_package(make(tmp_path / "add", files), tmp_path)
        return _TestGeneration(task, range(len(task.cases)), None, None, None).key()

    original = key_after(italian_source("import size") | {"gen/size.py": "N = 1"})
    assert (key_after(changed_files) != original) is changes_key


@slow
def test_tests_are_made_again_only_after_a_change(tmp_path):
    generator = "from size import N\nimport random\nprint(N, random.getrandbits(60))"
    package = make(tmp_path, italian_source(generator) | {"gen/size.py": "N = 1"})
    seen = [generated_cases(package)]
    write(package / "sol/other.py", WRONG)
    assert generated_cases(package) == seen[0]
    for name in ("gen/generatore.py", "gen/size.py", "sol/soluzione.py", "gen/GEN"):
        write(package / name, (package / name).read_text().rstrip() + " \n" * 2 + "1\n")
        assert generated_cases(package) not in seen
        seen.append(generated_cases(package))


def test_damaged_tests_are_made_again(tmp_path):
    package = make(tmp_path, one_case_source(generator=ECHO_ARGUMENTS + " # damaged"))
    with session_for(package) as session:
        answer = session.task.cases[0].answer
    answer.write_text("4\n")
    assert generated_cases(package)["000"][1] == b"7\n"


@pytest.mark.parametrize(
    ("usage", "error"),
    [
        (
            Measurement(3, stderr_tail=b"too\nlarge"),
            r"arguments 5 6: .* exit code 3\. .* too large$",
        ),
        (Measurement(stopped_for="cpu"), "limit of 60 s"),
        (Measurement(stopped_for="memory"), "limit of 4,096 MiB of memory"),
        (Measurement(stopped_for="tasks"), "limit on the number of processes"),
        (Measurement(stopped_for="output"), "limit of 1,024 MiB for a file"),
    ],
)
def test_a_generators_failure_is_described(usage, error):
    process = Mock(seconds=60, run_and_wait=lambda *_: usage)
    with pytest.raises(GraderError, match=error):
        run_generator(process, Mock(title="gen.py"), ["5", "6"], "case 1")


@slow
def test_a_generator_that_fails_is_named_each_time(tmp_path):
    generator = ECHO_ARGUMENTS + "\nif '500' in sys.argv: sys.exit('too large for me')"
    package = make(tmp_path / "add", italian_source(generator))
    for _ in range(2):
        error = refusal("grade", package)
        assert all(word in error for word in ("generatore.py", "500 600", "too large for me"))


def test_generated_files_must_match_their_digests_and_fit_the_size_limit(tmp_path, monkeypatch):
    case = case_in(tmp_path, "1 2", "3", digests=("", sha256(b"3").hexdigest()))
    generation = _TestGeneration(task_of([], []), [], None, None, lambda *_: None)
    monkeypatch.setattr(case_generation, "MAX_GENERATED_BYTES", 4)
    generation._verify_generated_case(case, tmp_path)
    with pytest.raises(GraderError, match="larger than our limit"):
        generation._verify_generated_case(case, tmp_path)
    case.answer.write_text("4")
    with pytest.raises(GraderError, match=r"the answer that we generated .* does not match"):
        generation._verify_generated_case(case, tmp_path)


@slow
def test_a_generator_is_stopped_and_sees_nothing_of_the_package(tmp_path):
    package = make(tmp_path / "slow", italian_source("while True: pass"))
    assert "limit of 0.3 s" in judging_error(package, checker_time_limit=0.3)
    if shutil.which("bwrap"):
        package = make(tmp_path / "add", italian_source(f"open('{tmp_path}/add/task.yaml')"))
        assert "FileNotFoundError" in judging_error(package)


@pytest.mark.parametrize(
    ("model", "words"), [("1 / 0", "soluzione.py cannot make the answer"), (None, "set model in")]
)
def test_answers_need_a_model_that_works(model, words, tmp_path):
    assert words in judging_error(
        make(tmp_path, one_case_source(model=model)), write(tmp_path / "a.py", RIGHT)
    )


def test_the_model_may_use_the_tasks_files(tmp_path):
    model = "print('debug')\nopen('output.txt', 'w').write(open('input.txt').read())"
    files = one_case_source(model=model) | {
        "task.yaml": italian(infile=None, outfile=None)["task.yaml"]
    }
    assert generated_cases(make(tmp_path, files))["000"][1] == b"3 4\n"


@slow
def test_python_2_is_used_or_asked_for(tmp_path):
    generator = "import random\nrandom.seed(1)\nprint random.randint(1, 1000), 0"
    package = make(tmp_path / "add", italian_source(generator))
    tools = tmp_path / "bin"
    tools.mkdir()
    assert "put python2 or pypy on PATH" in refusal("grade", package, env={"PATH": str(tools)})
    root = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for python in root.glob("versions/2.7*/bin/python2"):  # where this machine has one
        path = f"{python.parent}:{os.environ['PATH']}"
        assert (
            grade(package, "--cmd", "echo 135", "--case", "001", env={"PATH": path})["verdict"]
            == "AC"
        )


@slow
def test_the_complete_subtasks_of_a_package_can_be_judged(tmp_path):
    package = make(tmp_path / "add", ioi_export() | {"tests/3.in": None})
    source = write(tmp_path / "a.py", RIGHT)
    error = refusal("grade", package, source)
    assert "tests/3.in is absent" in error
    assert error.endswith("add --subtask 1\n")
    assert grade(package, source, "--subtask", "1")["subtasks"][1]["earned"] == 35
    assert dreaming("run", source, "--tests", package).returncode == 0
    assert "tests/3.in is absent" in refusal("run", source, "3", "--tests", package)


@pytest.mark.parametrize(
    "name", ["att/1.txt", "testo/cases/first.in", "gen/words.dat", "task.yaml"]
)
@slow
def test_a_generator_reads_any_file_of_its_task(name, tmp_path):
    generator = f"open({name!r}).read()\n{ECHO_ARGUMENTS}"
    package = make(tmp_path / "p", {name: "1 2\n"} | italian_source(generator))
    assert len(generated_cases(package)) == 3


@slow
def test_a_link_to_a_module_elsewhere_is_refused_only_if_it_is_used(tmp_path):
    package = make(tmp_path / "p", italian_source())
    (package / "gen/varie.py").symlink_to(write(tmp_path / "varie.py", ""))
    write(package / "gen/old.py", "import varie")
    assert len(generated_cases(package)) == 3
    write(package / "gen/generatore.py", f"import varie\n{ECHO_ARGUMENTS}")
    assert "gen/varie.py is a link to" in judging_error(package)


def test_a_correct_solution_writes_the_answers_if_the_model_does_not_build(tmp_path):
    files = one_case_source(model="def (") | {"sol/other.py": f"# @check-accepted: *\n{RIGHT}"}
    assert generated_cases(make(tmp_path, files))["000"][1] == b"7\n"


@needs("gcc")
@slow
def test_a_model_that_does_not_build_gives_way_to_one_that_does(tmp_path):
    others = {"sol/other.py": f"# @check-accepted: *\n{RIGHT}", "sol/soluzione.c": "int main( {"}
    package = make(tmp_path / "p", italian_source(model=None) | others)
    done = dreaming("grade", package, "--json")
    [solution] = json.loads(done.stdout)["solutions"]
    assert (solution["name"], solution["score"]) == ("other.py", 100)
    assert "instead of soluzione.c" in solution["notes"][0]
    own = write(tmp_path / "own.in", "20 22")
    assert dreaming("run", package / "sol/other.py", own, "--tests", package).returncode == 0


def test_a_case_that_is_not_chosen_is_not_generated(tmp_path):
    package = make(tmp_path / "p", italian_source(generator="1 / 0"))
    assert grade(package, write(tmp_path / "a.py", RIGHT), "--case", "000")["verdict"] == "AC"


@slow
@pytest.mark.parametrize("choice", ["--subtask 1", "--case 001"])
def test_only_the_chosen_cases_are_made(choice, tmp_path):
    generator = f"{ECHO_ARGUMENTS}\nassert sys.argv[1] != '500'"
    package, source = make(tmp_path / "p", italian_source(generator)), tmp_path / "a.py"
    assert grade(package, write(source, RIGHT), *choice.split())["verdict"] == "AC"
    done = dreaming("grade", package, write(source, WRONG), *choice.split())
    assert (done.returncode, done.stderr) == (1, "")
    assert "failed on case 002" in refusal("grade", package, source)


def test_chosen_cases_are_taken_from_a_full_generation_if_that_is_cached(tmp_path):
    package = make(tmp_path / "p", italian_source())

    def cases_for(choose):
        loader = loader_for(package, tmp_path)
        with open_session(
            loader, SessionOptions(jobs=1), ProgressListener(), choose=choose
        ) as session:
            return session.task.cases

    every_case = cases_for(None)
    assert cases_for(lambda _: [2]) == every_case


def test_a_generator_reads_a_file_that_its_arguments_name(tmp_path):
    files = italian_source("import sys; print(open(sys.argv[1]).read(), end='')")
    package = make(tmp_path / "p", files | {"gen/GEN": "#ST: 100\natt/1.txt"})
    assert generated_cases(package)["000"][0] == b"1 2\n"


def test_a_generator_runs_in_a_folder_with_the_tasks_name(tmp_path):
    generator = "import os; print(open(f'testo/{os.path.basename(os.getcwd())}.tex').read())"
    package = make(
        tmp_path / "add", one_case_source(generator=generator) | {"testo/add.tex": "7 8"}
    )
    assert generated_cases(package)["000"][0] == b"7 8\n"
