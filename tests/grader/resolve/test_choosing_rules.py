"""The four rules for choosing the task, the tests and the sources, checked on the layout corpus.

The quick tests check a seeded sample of the layouts, and the slow tests check the rest.
"""

import random
import re
import shlex
import shutil
import string
from dataclasses import replace
from pathlib import Path

import pytest

from dreaming_cli.commands.arguments.readings import commands_for_readings
from grader.common import vocabulary
from grader.common.errors import GraderError
from grader.languages import has_source_suffix
from grader.resolve.ambiguity import AmbiguousError
from grader.resolve.bare_tests.file_names import FileName
from grader.resolve.planned_tasks import DownloadPlan
from tests.grader.resolve.corpus import all_layouts, with_quick_sample
from tests.grader.resolve.plans import loaded, planning, task_scores, text_of, unused_files
from tests.support import slow, write

LAYOUTS = all_layouts()
RENAMES = [(layout, name) for layout in LAYOUTS for name in layout.names]
RENAME_IDS = [f"{layout.name}-{name}" for layout, name in RENAMES]
OTHER_NAMES = ["7", "42", "1000", "1850A", "B", "Small_Sum", "две суммы", "两数之和", "जोड़"]
COMMONEST = ("bare-croatia", "own-cp-editor", "contest-folder-for-each-task", "contest-of-two")
UNRELATED = ["notes.md", "todo.txt", "photo.png", "zebra.py", "zebra.cpp", ".gitignore"]


def vocabulary_words():
    """List the words in the vocabulary's patterns, with and without an optional last letter."""
    values = (value for name, value in vars(vocabulary).items() if name.isupper())
    text = " ".join(value if isinstance(value, str) else " ".join(value) for value in values)
    matches = re.findall(r"([^\W\d_]+)(\??)", re.sub(r"\\.|\[.*?]", " ", text))
    words = {word for word, _ in matches} | {word[:-1] for word, optional in matches if optional}
    return sorted({word.lower() for word in words} - {""})


WORDS = vocabulary_words()


def by_name(value):
    return getattr(value, "name", value)


def scores(command):
    """Describe which sources a command would judge on which tests."""
    try:
        with planning(command) as plan:
            tasks = {name: task_scores(loaded(planned)) for name, planned in plan.tasks.items()}
            sources = [text_of(path) for path in plan.named_solutions.paths]
            for entrant in plan.school_class.entrants if plan.class_files else ():
                works = entrant.by_task.items()
                rows = (
                    (tasks[name], [text_of(item.path) for item in work.attempts])
                    for name, work in works
                )
                sources.append(repr(sorted(rows)))
            return sorted(tasks.values()), sorted(sources)
    except GraderError:
        return "refused"


@pytest.fixture
def enter(tmp_path, monkeypatch):
    """Return a function that writes a layout into a new folder and changes to that folder."""

    def write_and_enter(layout):
        monkeypatch.chdir(tmp_path)
        shutil.rmtree(tmp_path / "here", ignore_errors=True)
        monkeypatch.chdir(layout.write(tmp_path / "here"))

    return write_and_enter


def names_that_change_scores(layout, name, words, enter):
    enter(layout)
    expected = list(map(scores, layout.plans))
    taken = set(re.findall(r"[^\W\d_]+|\d+", " ".join(layout.files).lower()))
    # A name that the layout has for another task or folder would merge the two.
    taken -= {Path(path).suffix[1:].lower() for path in layout.files}
    taken.add("venv")  # a student's folder of that name is never listed
    if re.search(rf"(?i){name}\d", " ".join(layout.files)):  # 421.in is not surely of task 42
        words = [word for word in words if not word.isdigit()]
    changed = []
    for word in (word for word in words if word.lower() not in taken):
        enter(renamed := layout.renamed(name, word))
        if list(map(scores, renamed.plans)) != expected:
            changed.append(word)
    return changed


@pytest.mark.parametrize("place", with_quick_sample(range(len(RENAMES)), 6, RENAME_IDS))
def test_renaming_changes_no_score(place, enter):
    """Each word of the vocabulary is tried on one layout, so the corpus as a whole tries all."""
    rng = random.Random(place)
    made_up = "".join(rng.choices(string.ascii_lowercase, k=rng.randint(3, 9)))
    words = [made_up, *rng.sample(OTHER_NAMES, 2), *WORDS[place :: len(RENAMES)]]
    assert names_that_change_scores(*RENAMES[place], words, enter) == []


@slow
@pytest.mark.parametrize(
    ("layout", "name"), [pair for pair in RENAMES if pair[0].name in COMMONEST], ids=by_name
)
def test_renaming_to_any_word_changes_no_score(layout, name, enter):
    assert names_that_change_scores(layout, name, [*OTHER_NAMES, *WORDS], enter) == []


def used_texts_and_messages(command):
    """Return the texts of the tests and sources that are used, and all that a report would say."""
    with planning(command) as plan:
        used, messages = {text_of(path) for path in plan.named_solutions.paths}, unused_files(plan)
        for task in map(loaded, plan.tasks.values()):
            used |= {text_of(path) for case in task.cases for path in (case.input, case.answer)}
            used |= {text_of(code.main) for code in task.programs.values()}
            used |= {text_of(author.code.main) for author in task.authors}
            messages += [
                *task.provenance.warnings,
                *(item.text for item in task.provenance.assumptions),
            ]
        for entrant in plan.school_class.entrants if plan.class_files else ():
            attempts = (item for work in entrant.by_task.values() for item in work.attempts)
            used |= {text_of(attempt.path) for attempt in attempts}
        return used, " ".join(messages)


def with_added_files(layout, rng):
    """Yield the layout with one more file: an unrelated one, or a copy of a source."""
    paths = list(layout.files)
    folder = rng.choice(paths).rpartition("/")[0]
    yield Path(folder, rng.choice(UNRELATED)).as_posix()
    for source in rng.sample(
        sources := [p for p in paths if p.endswith(".py")], min(2, len(sources))
    ):
        yield source.removesuffix(".py") + rng.choice(["2", "_1", "_small", " (1)"]) + ".py"
    inputs = [path for path in paths if FileName(path).role == "in"]
    if inputs:
        yield str(Path(rng.choice(inputs)).with_suffix(".py"))


@pytest.mark.parametrize("layout", with_quick_sample(LAYOUTS, 10))
def test_adding_a_file_takes_nothing_away_without_a_message(layout, enter):
    enter(layout)
    before = {
        command: used_texts_and_messages(command)[0]
        for command in layout.plans
        if scores(command) != "refused"
    }
    for added in with_added_files(layout, random.Random(layout.name)) if before else ():
        enter(replace(layout, files={added: "print('new')\n"} | layout.files))
        for command in (command for command in before if scores(command) != "refused"):
            used, messages = used_texts_and_messages(command)
            lost = [text.strip() for text in before[command] - used]
            inputs = [path for path in lost if FileName(path).role in ("in", "input", "inp")]
            sources = [re.search(r"'(.*)'|// (.*)|$", text).group().strip("'/ ") for text in lost]
            assert [
                path for path in (*inputs, *sources) if Path(path).name not in messages
            ] == [], added


def files_to_account_for(layout, command):
    """List the inputs where a command looks for tests, and the sources of its class."""
    with planning(command) as plan:
        if any(
            isinstance(task, DownloadPlan) and task.located.format for task in plan.tasks.values()
        ):
            return []  # a manifest states which files are the tests
        if (plan.path and not plan.path.exists()) or "--task" in command or plan.is_one_input:
            return []  # the user has named one task among several, or one input
        top = plan.path or plan.named_solutions.paths[0].parent
        students = plan.class_files and plan.class_files.path
        is_beside = not plan.path and not plan.named_solutions.paths[0].is_dir()
    paths = [Path(path) for path in layout.files]
    inputs = [
        path
        for path in paths
        if (plan.path or is_beside) and path.is_relative_to(top) and path.name != "Makefile.in"
        if FileName(path.name).role in vocabulary.INPUT_WORDS and not has_source_suffix(path)
    ]
    return inputs + [
        p for p in paths if students and p.is_relative_to(students) and has_source_suffix(p)
    ]


@pytest.mark.parametrize("layout", with_quick_sample(LAYOUTS, 20))
def test_every_test_and_source_is_used_or_named(layout, enter):
    enter(layout)
    for command in (command for command in layout.plans if scores(command) != "refused"):
        used, messages = used_texts_and_messages(command)
        files = files_to_account_for(layout, command)
        unused = [path for path in files if layout.files[path.as_posix()] not in used]
        in_named_folder = [path for path in unused if path.parts[0] in messages.split()]
        assert {path for path in unused if path.name not in messages} <= set(in_named_folder), (
            command
        )


def questions():
    for layout in LAYOUTS:
        for command, lines in layout.plans.items():
            if re.match(
                r"error: .*( may be .* or | holds \d+ tasks|, or each case|have the same)", lines[0]
            ):
                yield pytest.param(layout, command, id=layout.name)


@pytest.mark.parametrize(("layout", "command"), list(questions()))
def test_a_question_has_a_working_command_for_each_reading(layout, command, enter):
    enter(layout)
    with pytest.raises(AmbiguousError) as caught, planning(command) as plan:
        plan.task.load()
    lines, results = list(commands_for_readings(caught.value, shlex.split(command))), []
    for line in lines:
        enter(layout)
        words = shlex.split(line)
        if words[0] == "echo":
            write(Path(words[3]), words[1])
        results.append(repr(scores(shlex.join(words[words.index("dreaming") + 1 :]))))
    assert len(set(results)) == len(caught.value.readings) > 0
    assert repr("refused") not in results
