"""`stress a.py`, with a generator and a brute force that it finds by their names."""

import json

from tests.packages import make
from tests.support import dreaming, end_to_end, refusal, slow

FILES = {"a.py": "input(); print(5)", "a_1.in": "5\n", "a_1.ans": "5\n"}
PROGRAMS = {"gen.py": "print(7)", "brute.py": "print(input())"}
DRAFT = "# Draft generator\nLOW = 7  # guess\nHIGH = 9  # guess\nprint(LOW)\n"


@end_to_end
def test_the_programs_are_found_and_named(tmp_path):
    make(tmp_path, FILES | PROGRAMS)
    done = dreaming("stress", "a.py", "--count", 1, "--json", cwd=tmp_path)
    assert "Using gen.py as the generator and brute.py as the reference." in done.stderr
    report = json.loads(done.stdout)
    assert (report["generator"], report["reference"]) == ("gen.py", "brute.py")
    assert report["failure"]["verdict"] == "WA"


def test_a_found_reference_must_pass_the_sample(tmp_path):
    make(tmp_path, FILES | PROGRAMS | {"brute.py": "print('YES')"})
    assert "brute.py fails on a_1" in refusal("stress", "a.py", cwd=tmp_path)


def test_a_draft_with_unchecked_lines_does_not_run_unasked(tmp_path):
    shown = refusal("stress", "a.py", cwd=make(tmp_path, FILES | {"gen.py": DRAFT}))
    assert "gen.py was not run, because it still has our guesses on lines 2-3" in shown
    assert "add --gen gen.py" in shown


@slow
def test_a_draft_runs_if_it_is_named_or_checked(tmp_path):
    for draft, arguments in ((DRAFT, ["--gen", "gen.py"]), (DRAFT.replace("# guess", ""), [])):
        make(tmp_path, FILES | PROGRAMS | {"gen.py": draft})
        done = dreaming("stress", "a.py", *arguments, "--count", 1, cwd=tmp_path)
        assert (done.returncode, "gen.py is a drafted generator" in done.stdout) == (1, True)


def test_with_no_generator_a_draft_is_suggested(tmp_path):
    make(tmp_path, FILES | {"b.py": "", "gen.py": ""})
    done = dreaming("stress", "a.py", cwd=tmp_path)
    assert "Not used: gen.py (this folder has several problems;" in done.stderr
    assert done.stdout.endswith("dreaming stress a.py --write-gen a_gen.py\n")
    assert "--write-gen a_gen.py" in refusal("stress", "a.py", "--count", 5, cwd=tmp_path)
