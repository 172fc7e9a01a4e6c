"""`init --listen`, against a listener that each test starts on a free port of its own."""

import http.client
import json
import socket
import subprocess
import threading
from functools import partial

import pytest

from dreaming_cli.commands import listener
from dreaming_cli.commands.init import LANGUAGES_BY_KEY, save_problem
from grader.starters.template import Template
from tests.packages import RIGHT, make
from tests.support import DREAMING, dreaming, end_to_end, refusal, slow, write

PROBLEM = {
    "name": "A. Add",
    "url": "https://judge.example/1/A",
    "timeLimit": 1500,
    "memoryLimit": 64,
    "tests": [{"input": "1 2\n", "output": "3\n"}],
    "input": {"type": "stdin"},
}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def port(tmp_path):
    """Start the listener in a thread, and yield its port."""
    save = partial(save_problem, tmp_path / "round", Template(LANGUAGES_BY_KEY["python"]))
    with listener.open_listener(free_port(), save) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server.port
        server.shutdown()
        thread.join()


@pytest.fixture
def command_port(tmp_path):
    """Start `init --listen` in a process, and yield its port."""
    number = free_port()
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


def files_in(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


@end_to_end
def test_the_command_saves_a_problem_and_stops_quietly(command_port, tmp_path):
    assert send(command_port, PROBLEM) == 200
    assert (tmp_path / "round/A-Add/main.py").exists()


def test_a_problem_can_be_graded_at_once_and_nothing_is_overwritten(port, tmp_path):
    assert send(port, PROBLEM, Origin="chrome-extension://abc") == 200
    source = write(tmp_path / "round/A-Add/main.py", RIGHT)
    before = files_in(tmp_path)
    assert (send(port, PROBLEM), files_in(tmp_path)) == (200, before)
    report = json.loads(dreaming("grade", source, "--json").stdout)
    assert (report["task"]["title"], report["limits"]["cpu_seconds"]) == ("A. Add", 1.5)
    assert report["solutions"][0]["score"] == 100
    assert send(port, PROBLEM | {"url": "https://judge.example/2/A"}) == 200
    assert (tmp_path / "round/A-Add-2/main.py").exists()


def test_the_url_is_kept_in_the_task_file_and_shown(port, tmp_path):
    assert send(port, PROBLEM) == 200
    assert PROBLEM["url"] in dreaming("inspect", tmp_path / "round/A-Add/main.py").stdout


def test_the_url_from_cph_is_kept_in_a_written_task_file(tmp_path):
    make(tmp_path, {"a.py": RIGHT, ".cph/.a.py_0f.prob": PROBLEM})
    assert dreaming("inspect", "a.py", "--write", cwd=tmp_path).returncode == 0
    assert f'url: "{PROBLEM["url"]}"' in (tmp_path / "dreaming.yaml").read_text().splitlines()


def test_a_problem_is_recognised_by_an_edited_task_file_with_the_url_in_a_comment(port, tmp_path):
    text = f'ignore_case: true\n# ""\n# "{PROBLEM["url"]}"\ntitle: "A. Add"\n'
    write(tmp_path / "round/A-Add/dreaming.yaml", text)
    assert send(port, PROBLEM) == 200
    assert [path.name for path in (tmp_path / "round").iterdir()] == ["A-Add"]
    assert dreaming("inspect", tmp_path / "round/A-Add/main.py").returncode == 0


def test_every_name_is_text(port, tmp_path):
    name = '../../x\nchecker: "y" \x1b[2J'
    files = {"input": {"type": "file", "fileName": "../in"}, "group": "\nmodel: z"}
    assert send(port, PROBLEM | files | {"name": name}) == 200
    assert {path.rpartition("/")[0] for path in files_in(tmp_path)} == {"round/x-checker-y-2J"}
    source = write(tmp_path / "round/x-checker-y-2J/main.py", RIGHT)
    assert dreaming("grade", source).returncode == 0


def test_a_request_that_is_not_a_problem_from_the_extension_is_refused(port, tmp_path):
    assert send(port, PROBLEM, Origin="https://page.example") == 403
    assert send(port, PROBLEM, Origin="null") == 403
    assert send(port, PROBLEM, **{"Content-Type": "text/plain"}) == 415
    assert send(port, PROBLEM, **{"Content-Length": str(1 << 30)}) == 413
    for invalid_problem in ([], {}, PROBLEM | {"tests": "x"}, PROBLEM | {"timeLimit": "soon"}):
        assert send(port, invalid_problem) == 400
    assert files_in(tmp_path) == []
    assert "is in use" in refusal("init", "--listen", "--port", port, cwd=tmp_path)


def test_a_stalled_request_is_closed_after_the_time_limit(port, monkeypatch):
    monkeypatch.setattr(listener, "MAX_REQUEST_SECONDS", 0.01)
    with socket.create_connection(("127.0.0.1", port), timeout=60) as stalled:
        assert stalled.recv(100) == b""


def test_the_first_free_port_of_the_extension_is_used(port, monkeypatch):
    monkeypatch.setattr(listener, "PORTS", (port, unused_port := free_port()))
    with listener.open_listener(None, print) as server:
        assert server.server_address == ("127.0.0.1", unused_port)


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
