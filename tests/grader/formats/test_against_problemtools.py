"""Random Kattis packages get the verdicts and scores that Kattis's own problemtools gives them.

It implements the legacy way of scoring. DREAMING_TEST_PACKAGES sets how many are compared.
"""

import os
import random
from importlib.util import find_spec

import pytest

from tests.library import scoreboard_of
from tests.packages import make
from tests.support import needs, slow

pytestmark = [
    slow,
    needs("gcc", "pypy3"),
    pytest.mark.skipif(not find_spec("problemtools"), reason="problemtools is not installed"),
]

SUBMISSIONS = 4
ROUNDING = 1e-5
# An input has a letter for each submission, which says what that one does there.
SUBMISSION = """#include <stdio.h>
int main() {
    char letters[99];
    scanf("%s", letters);
    switch (letters[NUMBER]) {
        case 'r': puts("yes 2"); break;
        case 'u': puts("YES 2"); break;
        case 'n': puts("yes 2.25"); break;
        case 's': puts("yes  2"); break;
        case 'w': puts("no 0"); break;
        default: return 1;
    }
}"""
VALIDATOR = """#include <stdio.h>
#include <string.h>
int main(int count, char **words) {
    char word[99], name[999];
    double number;
    if (scanf("%s %lf", word, &number) < 2 || strcmp(word, "yes")) return 43;
    sprintf(name, "%s/score.txt", words[3]);
    if (SCORES) fprintf(fopen(name, "w"), "%f", (4.5 - number) * (count - 3));
    return 42;
}"""
GRADER = """import sys
grades = [line.split() for line in sys.stdin]
passed = [float(score) for verdict, score in grades if verdict == "AC"]
print("AC" if passed else grades[0][0], "%f" % (sum(passed) / len(sys.argv)))"""
FLAGS = ["", "case_sensitive", "space_change_sensitive", "float_tolerance 0.5"]


def random_settings(rng, is_scored, has_grader):
    flags = [
        rng.choice(["", "first_error", "worst_error", "always_accept"]),
        rng.choice(["", "sum", "min", "max", "avg"]),
        rng.choice(["", "", "accept_if_any_accepted"]),
    ]
    settings = {
        "on_reject": rng.choice(["break", "continue", "continue"]),
        "grader_flags": " ".join(filter(None, flags)),
        "output_validator_flags": rng.choice(FLAGS),
    }
    if is_scored:
        settings |= {"accept_score": rng.randint(0, 40), "reject_score": rng.choice([0, 0, 1])}
    if has_grader:
        settings["grading"] = rng.choice(["default", "custom"])
    return {key: value for key, value in settings.items() if rng.random() < 0.6}


def random_package(rng, folder):
    is_scored = rng.random() < 0.8
    validation = rng.choice(["default", "default", "custom", "custom score"][: 3 + is_scored])
    has_grader = is_scored and rng.random() < 0.2
    problem = {"name": "Random", "type": "scoring" if is_scored else "pass-fail"}
    problem |= {"validation": validation, "validator_flags": rng.choice(FLAGS[:2])}
    files = {
        "problem.yaml": problem,
        ".timelimit": "5",
        "graders/g.py": GRADER * has_grader or None,
    }
    if validation != "default":
        scores = str(int("score" in validation))
        files["output_validators/v.c"] = VALIDATOR.replace("SCORES", scores)
    for number in range(SUBMISSIONS):
        files[f"submissions/accepted/{number}.c"] = SUBMISSION.replace("NUMBER", str(number))

    groups = ["secret", *(f"secret/group{n}" for n in rng.sample(range(1, 12), rng.randint(0, 3)))]
    groups += [f"{group}/inner" for group in groups[1:] if rng.random() < 0.3]
    settings = {
        name: random_settings(rng, is_scored, has_grader) for name in ("", "sample", *groups)
    }
    if is_scored:
        settings[""]["range"] = "0 9999"
    if rng.random() < 0.5:
        settings[""]["grader_flags"] = "ignore_sample"
        for name in ("sample", "secret"):  # else problemtools lets them inherit it, and fails
            settings[name].setdefault("grader_flags", "")
    files |= {f"data/{name}/testdata.yaml": each for name, each in settings.items()}

    cases, links = [], {}
    for group in ("sample", *groups):
        is_leaf = not any(other.startswith(f"{group}/") for other in groups)
        for name in rng.sample(["1", "10", "2", "a", "a-b", "z"], rng.randint(is_leaf, 3)):
            case = f"data/{group}/{name}"
            if cases and rng.random() < 0.3:
                links[case] = rng.choice(cases)
                continue
            letters = (rng.choice("r" * (30 >> n) + "unswc") for n in range(SUBMISSIONS))
            files |= {f"{case}.in": "".join(letters) + "\n", f"{case}.ans": "yes 2\n"}
            cases.append(case)
    make(folder, files)
    for link, case in links.items():
        for suffix in (".in", ".ans"):
            path = folder / (link + suffix)
            path.symlink_to(os.path.relpath(folder / (case + suffix), path.parent))
    return folder


def by_problemtools(folder, scratch):
    """Judge each submission, and return its results by the names of the groups and cases."""
    from problemtools.context import Context
    from problemtools.diagnostics import LoggingDiagnostics
    from problemtools.judge.submission_judge import SubmissionsJudge
    from problemtools.model import load_problem

    diagnostics = LoggingDiagnostics.create("random")
    problem = load_problem(folder, diagnostics)
    validator = problem.output_validators.select(problem.format_version, problem.metadata)
    assert validator.compile(scratch).success
    judges = SubmissionsJudge(
        problem.testdata,
        validator,
        problem.metadata,
        scratch,
        Context(),
        problem.graders,
        diagnostics,
    )
    submissions = sorted(problem.submissions.submissions, key=lambda each: each.path)
    judges.precompute(submissions, 5)
    return [
        {str(each.test_node).split()[-1]: each for each in judges.judges()[submission].judge(5)}
        for submission in submissions
    ]


def in_kattis_words(verdict):
    return {"PA": "AC", "RE": "RTE"}.get(verdict.name, verdict.name)


@pytest.mark.parametrize("seed", range(int(os.environ.get("DREAMING_TEST_PACKAGES", "12"))))
def test_verdicts_and_scores_are_the_same(seed, tmp_path):
    folder = random_package(random.Random(seed), tmp_path / "random")
    ours = scoreboard_of(folder, *sorted(folder.glob("submissions/accepted/*"))).results
    for solution, theirs in zip(ours, by_problemtools(folder, tmp_path), strict=True):
        whole = theirs["data"]
        assert in_kattis_words(solution.points.verdict) == whole.verdict
        score = 100 if whole.score is None else whole.score
        assert solution.score == pytest.approx(score * (whole.verdict == "AC"), abs=ROUNDING)
        for each in solution.subtasks:
            if group := theirs.get(f"data.secret.{each.subtask.name}"):
                assert in_kattis_words(each.verdict) == group.verdict
                assert each.earned == pytest.approx(group.score, abs=ROUNDING)
        cases = {each.case.name: in_kattis_words(each.verdict) for each in solution.cases}
        both = cases.keys() & theirs.keys()  # we judge a link once, and they stop early
        assert both
        assert {name: cases[name] for name in both} == {name: theirs[name].verdict for name in both}
