"""`init --listen`, against a listener that each test starts on a free port of its own."""

import http.client
import json
import socket
import subprocess

import pytest

from tests.packages import RIGHT
from tests.support import DREAMING, dreaming, refusal, slow, write

PROBLEM = {
    "name": "A. Add",
    "url": "https://judge.example/1/A",
    "timeLimit": 1500,
    "memoryLimit": 64,
    "tests": [{"input": "1 2\n", "output": "3\n"}],
    "input": {"type": "stdin"},
}


@pytest.fixture
def port(tmp_path):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        number = free.getsockname()[1]
    command = [*DREAMING, "init", "round", "--lang", "python", "--listen", "--port", str(number)]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as process:
        try:
            assert b"Listening" in process.stderr.readline()
            yield number
        finally:
            process.terminate()
        assert b"Traceback" not in process.stderr.read()
        assert process.wait() == 130


def send(port, problem, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=20)
    connection.request(
        "POST", "/", json.dumps(problem), {"Content-Type": "application/json"} | headers
    )
    status = connection.getresponse().status
    connection.close()
    return status


def written(top):
    return sorted(str(path.relative_to(top)) for path in top.rglob("*") if path.is_file())


def test_a_problem_can_be_graded_at_once_and_nothing_is_overwritten(port, tmp_path):
    assert send(port, PROBLEM, Origin="chrome-extension://abc") == 200
    source = write(tmp_path / "round/A-Add/main.py", RIGHT)
    before = written(tmp_path)
    assert (send(port, PROBLEM), written(tmp_path)) == (200, before)
    report = json.loads(dreaming("grade", source, "--json").stdout)
    assert (report["task"]["title"], report["limits"]["cpu_seconds"]) == ("A. Add", 1.5)
    assert report["solutions"][0]["score"] == 100
    assert send(port, PROBLEM | {"url": "https://judge.example/2/A"}) == 200
    assert (tmp_path / "round/A-Add-2/main.py").exists()


def test_every_name_is_text(port, tmp_path):
    name = '../../x\nchecker: "y" \x1b[2J'
    files = {"input": {"type": "file", "fileName": "../in"}, "group": "\nmodel: z"}
    assert send(port, PROBLEM | files | {"name": name}) == 200
    assert {path.rpartition("/")[0] for path in written(tmp_path)} == {"round/x-checker-y-2J"}
    source = write(tmp_path / "round/x-checker-y-2J/main.py", RIGHT)
    assert dreaming("grade", source).returncode == 0


def test_what_is_no_problem_from_the_extension_is_refused(port, tmp_path):
    assert send(port, PROBLEM, Origin="https://page.example") == 403
    assert send(port, PROBLEM, Origin="null") == 403
    assert send(port, PROBLEM, **{"Content-Type": "text/plain"}) == 415
    assert send(port, PROBLEM, **{"Content-Length": str(1 << 30)}) == 413
    for odd in ([], {}, PROBLEM | {"tests": "x"}, PROBLEM | {"timeLimit": "soon"}):
        assert send(port, odd) == 400
    assert written(tmp_path) == []
    assert "is in use" in refusal("init", "--listen", "--port", port, cwd=tmp_path)


@slow
def test_a_sender_that_stalls_is_dropped_and_holds_up_nobody(port):
    with socket.create_connection(("127.0.0.1", port), timeout=60) as stalled:
        stalled.sendall(b"POST / HTTP/1.1\r\nContent-")
        assert send(port, PROBLEM) == 200
        assert stalled.recv(100) == b""


def test_a_problem_whose_input_is_a_pattern_takes_streams_or_files(port, tmp_path):
    files = {
        "input": {"type": "regex", "pattern": "add_.*input[.]txt"},
        "output": {"type": "file", "fileName": "add_output.txt"},
    }
    assert send(port, PROBLEM | files) == 200
    with_files = """import sys
sys.stdin, sys.stdout = open("add_validation_input.txt"), open("add_output.txt", "w")
"""
    for text in (RIGHT, with_files + RIGHT):
        assert dreaming("grade", write(tmp_path / "round/A-Add/main.py", text)).returncode == 0
