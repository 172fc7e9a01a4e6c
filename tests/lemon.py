"""Made-up Lemon contests, in both forms of the .cdf."""

import json
import struct
import zlib

from tests.packages import make

DEPENDENCY = "{}_lemon_SUbtaskDEPENDENCE_fLAg"
# An answer that is one too large earns half.
CHECKER = """import sys
output, answer = (int(open(name).read()) for name in sys.argv[2:4])
full = int(sys.argv[4])
open(sys.argv[5], "w").write(str({0: full, 1: full // 2}.get(output - answer, 0)))
open(sys.argv[6], "w").write(f"off by {output - answer} of {full}")"""


def group(points, *cases, requires=(), folder="add", milliseconds=1500, mebibytes=128):
    return {
        "fullScore": points,
        "timeLimit": milliseconds,
        "memoryLimit": mebibytes,
        "inputFiles": [f"{folder}/{case}.in" for case in cases]
        + [DEPENDENCY.format(number) for number in requires],
        "outputFiles": [f"{folder}/{case}.ans" for case in cases],
    }


def lemon_task(name="add", groups=None, **fields):
    """Return a task's settings, with the keys in the order of the binary form."""
    return {
        "problemTitle": name.title(),
        "sourceFileName": name,
        "inputFileName": f"{name}.in",
        "outputFileName": f"{name}.out",
        "standardInputCheck": True,
        "standardOutputCheck": True,
        "taskType": 0,
        "subFolderCheck": False,
        "comparisonMode": 1,
        "diffArguments": "--ignore-space-change --text --brief",
        "realPrecision": 3,
        "specialJudge": "",
        "compilerConfiguration": {"g++": "default"},
        "answerFileExtension": "out",
        "testCases": groups or [group(35, 1, folder=name), group(65, 200, folder=name)],
    } | fields


def _qt_bytes(value):
    if isinstance(value, bool):
        return bytes([value])
    if isinstance(value, int):
        return struct.pack(">i", value)
    if isinstance(value, str):
        text = value.encode("utf-16-be")
        return _qt_bytes(len(text) or -1) + text
    if isinstance(value, list):
        return _qt_bytes(len(value)) + b"".join(map(_qt_bytes, value))
    return b"".join(map(_qt_bytes, value.values() if isinstance(value, dict) else value))


def _task_as_values(task):
    task = task | {
        "taskType": task["taskType"] + 256 * task["subFolderCheck"],
        "compilerConfiguration": list(task["compilerConfiguration"].items()),
    }
    del task["subFolderCheck"]
    keys = list(lemon_task())
    values = [task.pop(key) for key in keys if key in task]
    return (*values[:-3], *task.values(), *values[-3:])


def compressed(stream):
    """Return a binary .cdf that holds a Qt data stream."""
    data = _qt_bytes(len(stream)) + zlib.compress(stream)
    return b"\x20\x11\x11\x27\0\0" + _qt_bytes(len(data)) + data


def binary_stream(tasks):
    return _qt_bytes(("Week", list(map(_task_as_values, tasks)), []))


def make_contest(folder, *tasks, is_binary=False, files=None):
    """Write week.cdf and its tests. The case 7 has the input "7 1" and the answer 8."""
    document = {"version": "1.0", "contestTitle": "Week", "contestants": [], "tasks": tasks}
    contents = {"week.cdf": compressed(binary_stream(tasks)) if is_binary else json.dumps(document)}
    for name in (
        name for task in tasks for group in task["testCases"] for name in group["outputFiles"]
    ):
        number = int(name.rpartition("/")[2].removesuffix(".ans"))
        contents[f"data/{name[:-4]}.in"] = f"{number} 1\n"
        contents[f"data/{name}"] = f"{number + 1}\n"
    return make(folder, contents | (files or {}))
