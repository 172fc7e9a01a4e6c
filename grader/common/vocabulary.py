"""The words in file and folder names that hint at their purpose.

A task, a source or a student may have any of these words as its name. So vocabulary is the weakest
evidence: it decides only where nothing is stated and the structure of the files leaves a tie.
Each constant is a regular expression with no flags, or a tuple of lower-case words.
"""

import re
from functools import cache


def matches_fully(pattern: str, text: str) -> bool:
    """Return whether the pattern matches the whole text, ignoring letter case."""
    return bool(_compiled(pattern).fullmatch(text))


def contains_word(pattern: str, text: str) -> bool:
    """Return whether the pattern matches a whole word of the text, ignoring letter case.

    Only letters count as part of a word, so "sample" is found in "sample_1" but not in "samples".
    """
    return bool(_compiled(rf"(?<![a-z])(?:{pattern})(?![a-z])").search(text))


def contains(pattern: str, text: str) -> bool:
    """Return whether the pattern matches anywhere in the text, ignoring letter case."""
    return bool(_compiled(pattern).search(text))


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE | re.DOTALL)


# Inputs and answers.

# These words mark a file as an input or an answer, even if no other file pairs with it.
INPUT_WORDS = ("in", "inp", "input")
ANSWER_WORDS = ("out", "output", "ans", "answer", "sol", "ok", "expect", "expected")
ROLE_WORDS = INPUT_WORDS + ANSWER_WORDS
# A solution's own outputs are often saved under these words.
OUTPUT_WORDS = ("out", "output", "ou", "o", "res", "result", "diff")
RIGHT_ANSWER_WORDS = (*ANSWER_WORDS[2:], "a", "exp", "cor", "correct", "ref", "std", "solution")
# If neither of two paired sets of files has a role word, one of these words marks the inputs.
LIKELY_INPUT_WORDS = ("", "i", "dat", "txt", "tst", "test", "data", "q")
INPUT_FOLDER = r"in|inputs?"
ANSWER_FOLDER = r"out|outputs?|ans|answers?"
_ROLE = r"(?:input|inp|in|output|answer|out|ans|sol|ok)"
# The paths that the manual lists for Dreaming's test folders.
USUAL_TEST_PATH = (
    rf"(?:.*/)?(?:.+\.{_ROLE}(?:\.txt|\.\d[\w-]*)?|{_ROLE}(?:[._-]?\d[\w-]*)?(?:\.txt)?"
    rf"|\d+(?:\.a)?|{_ROLE}s?/[^/]*\.txt)"
)
# Programs, builds, documents and notes, which may be numbered like tests.
NOT_DATA_FILE = (
    r".*\.(h|hpp|sh|bat|js|go|rb|pl|cs|kt|exe|obj|d|class|jar|ppu|pyc|bin|cbp|depend|layout"
    r"|pdf|docx?|md|tex|html?|png|jpe?g|svg|gif|json|ya?ml|toml|xml|cmake|log|desc|hint|interaction)"
)
# The templates of build tools, such as Makefile.in and config.h.in.
BUILD_TEMPLATE = r"makefile|manifest|\.\w+\.in$"

# Tests.

SAMPLE = r"samp(?:les?)?|examples?|dummy|exempl[ue]|esempi\w?|ocen|样例"
# The words that authors use for kinds of tests.
TEST_KIND = (
    r"small|tiny|medium|middle|large|big|huge|easy|hard|simple|basic|rand(?:om)?|rnd|max|min|edge"
    r"|corner|hand(?:made)?|manual|special|killer|anti|hack|extra|stress|full|all|main|gen|other"
    r"|test|case|tc|data|input|line|star|chain|zero"
)
# The first word of a contestant's own test, when the test is not named after its problem.
OWN_TEST_NAME = rf"{SAMPLE}|{TEST_KIND}|{'|'.join(ROLE_WORDS)}|fail(?:ed)?|found|mine|i|t"
# These words almost always mean a subtask. A short one may name a task, as "s3" does in s3.7.in.
LONG_SUBTASK_WORD = r"sub(?:task)?|group|batch"
SUBTASK_WORD = r"(?:sub(?:task)?|group|grupa?|batch|(?:test[-_ ]?)?set|st|ts|[gs])"

# Folders.

TESTS_FOLDER = (
    r"(?:(?:all|full|official|judge|system|final|secret|hidden|private)[-_ ]?)?"
    r"(?:(?:pre)?test(?:s|e|y|er|ovi|[-_ ]?(?:data|cases?|sets?|files))?|data|cases|tcs?)"
    r"|secret|hidden|private|官方数据|测试数据|数据"
)
# Where a contestant keeps a source's tests.
OWN_TESTS_FOLDER = r"tests?|testcases"
SAMPLES_FOLDER = rf"(?:{SAMPLE})(?:[-_ ]?(?:{TESTS_FOLDER}))?"
# In Kattis's layout, each folder in this one is a subtask.
GROUPS_PARENT = "secret"
SUBTASK_FOLDER = rf"{SUBTASK_WORD}[-_ #]*\d+(?:[-_ ].*)?|(?:subtask|group)(?!s)[-_ ]?[a-z]"
NUMBERED_FOLDER = r"s?\d{1,2}"
TEST_KIND_FOLDER = rf"(?:\d+[-_ ]?)?(?:{TEST_KIND})s?\d*"
GENERATOR_FOLDER = r"(.*/)?gen(erators?)?(/manual)?"
# Folders with the files that were handed out to contestants.
KIT_FOLDER = r"att|attachments?|public|down(?:loads?)?|dist|templates?|contestants?|dlazaw|下发.*"
# Folders that hold handouts, build products, or the tests of a generator or validator.
AUXILIARY_FOLDER = (
    rf"{KIT_FOLDER}|target|build|bin|obj|venv|cmake.*|.*\.dSYM|gen|generators?|invalid.*"
)
# Folders whose files belong to the task beside them.
TASK_PART_FOLDER = (
    r"check\w*|chk|spj|graders?|stubs?|managers?|interactors?|\w*validat\w*|cms|judge\w*|eval\w*"
    r"|.*sol(?:ution|uzion)?\w?|surse|src|sources?|codes?|std|submissions?|prog\w*|files|lib|include"
    r"|statements?|docs?|enunt|cpp|c|py|python|java|pas|correct|model|partial|accepted"
    rf"|{TESTS_FOLDER}|{KIT_FOLDER}"
)
BUILD_FOLDER = r"bin|obj|out|build|target|debug|release|x64|cmake-build-.*"

# Points and documents.

POINTS = r"scor(?:es?|ing)|points?|pts|weights?|marks|punctaj\w*|punt[io]s?|punkt\w*|pontos|bodovi"
SUBTASKS = r"sub(?:task)?s?|groups?|batch(?:es)?"
TOTAL = r"total\w*|sum\w*|razem|ukupno"
POINTS_FILE = (
    rf"(?:(?:.*[-_. ])?(?:{POINTS}|{SUBTASKS})|cms|teste|tests)(\.(txt|json|cfg|[ct]sv|md))?"
)
STATEMENT = r"statement|enunt|problem"
LIKELY_STATEMENT = rf"{STATEMENT}|task|zad"
README = r"read[-_ ]?me.*|notes?|results?.*"
# A file that a coach leaves among the students' files.
COACH_DOCUMENT = rf"read[-_ ]?me|{LIKELY_STATEMENT}|index|notes?|instructions?|{POINTS}"
COACH_BUILD_FILES = ("a.out", "a.exe", "Makefile")

# A task's own programs.

CHECKER = r"\w*checker|\w*chk|spj|correttore|corrector|scorer|verif|verificator|evaluator"
# A program with one of these names may also be a test script or an input validator.
POSSIBLE_CHECKER = r"check|judge|eval|compare|cmp|diff|validate|validator|verifier|grader|special"
CHECKER_FOLDER = r"checkers?|spj"
MANAGER = r"\w*manager"
INTERACTOR = r"\w*interactor|interact"
POSSIBLE_INTERACTOR = ("server", "judge")
GRADER = ("grader", "stub", "implementer")
SAMPLE_GRADER = r"(?:sample|example|public|local|dummy|pub)s?([-_ ]?graders?)?"
GENERATOR_PATH = r"(^|[/_])gen(erat\w*)?\b"
NOT_A_SOLUTION = (
    r"gen(?:erat\w*)?|\w+gen|mk\w*|make\w*|data\w*|val(?:id\w*)?|verif\w*|check\w*|chk|spj|inwer"
    r"|graders?|stubs?|managers?|interactors?|implementer|judger?|server|testlib|scorer|require"
    r"|scripts?|tools?|utils?|template|eval\w*|run\w*|rename|setup|test\w*|rand\w*"
)

# Solutions.

RIGHT_SOLUTIONS_FOLDER = r"(model|official|main)([-_ ]?solutions?)?|correct|accepted|ac|full"
WRONG_SOLUTION = (
    r"partial\w*|wrong\w*|incorrect|slow|brute\w*|bf|naive|wa|tle|mle|bug|(st|sub|subtask)\d*"
)
MODEL_SOLUTION = r"sol|solution|soluzione|std|model|official|main|ac|correct|full|100p?"
# The usual names of the only solution in a problem's folder.
MAIN_SOURCE = r"main|sol|solution"
# The programs that a contestant writes to stress-test a solution.
GENERATOR = r"gen(?:erat\w*)?"
BRUTE_FORCE = r"brute[-_ ]force|brute\w*|bf|naive|slow"
STRESS_HELPER = rf"{GENERATOR}|{BRUTE_FORCE}|fast|stress"
# FastOlympicCoding calls the reference of A.cpp A__Good.cpp. Alone, good.cpp may be the solution.
STRESS_REFERENCE = rf"{BRUTE_FORCE}|good"
# Names that describe the role of a folder or a source, and so are rarely a task's name.
GENERIC_NAME = (
    rf"{KIT_FOLDER}|{TESTS_FOLDER}|{SAMPLE}|main|mine|sol|solutions?|submissions?|src|code|brute"
    r"|slow|gen|generators?|graders?|templates?|common|build"
)
# The words that a student adds to a source's name to mark another version.
VERSION = r"v|ver|version|final|new|old|copy|of|fix(?:ed)?|last|latest|try|attempt"
