from tests.support import grade, write

ASKS_FOR_DOUBLE = """import sys
number = int(open(sys.argv[1]).read())
print(number, flush=True)
sys.exit(int(input()) != 2 * number)"""


def test_an_interactor_on_the_command_line_judges_the_dialogue(tmp_path):
    write(tmp_path / "a_1.in", "2\n")
    write(tmp_path / "a_2.in", "3\n")
    write(tmp_path / "judge.py", ASKS_FOR_DOUBLE)
    write(tmp_path / "a.py", "print(int(input()) + 2)")
    solution = grade("a.py", "--interactor", "judge.py", cwd=tmp_path)
    assert [case["verdict"] for case in solution["cases"]] == ["AC", "WA"]
