"""The local HTTP server for `init --listen`, which receives problems from Competitive Companion."""

import contextlib
import errno
import re
import socket
import threading
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer

from grader.common.errors import GraderError, NoSpaceError
from grader.reports.console import print_warning
from grader.system.host import system

LOOPBACK = "127.0.0.1"
# The extension sends to all these ports, so we can use one that no editor plugin is using.
PORTS = (10045, 10043, 10042, 6174, 4244, 1327, 27121)
MAX_REQUEST_BYTES, MAX_REQUEST_SECONDS = 16 << 20, 5
# A browser sets the Origin header of every POST, and a web page cannot forge it.
EXTENSION_ORIGIN = re.compile(r"(chrome|moz|safari-web)-extension://[\w-]+")


class ProblemServer(ThreadingTCPServer):
    """An HTTP server that passes each request's body to `save_problem`, one request at a time."""

    # On Windows, this option would steal a port that an editor is listening on.
    allow_reuse_address = system.is_unix
    daemon_threads = True

    def __init__(self, port: int, save_problem: Callable[[bytes], None]) -> None:
        super().__init__((LOOPBACK, port), _RequestHandler)
        self.port = port
        self.save_problem = save_problem
        self.lock = threading.Lock()

    def handle_error(self, request: object, client_address: object) -> None:
        """Ignore errors such as a client that disconnects early.

        Competitive Companion waits only half a second for a reply.
        """


def open_listener(port: int | None, save_problem: Callable[[bytes], None]) -> ProblemServer:
    """Listen on `port`, or by default on the first free port that Competitive Companion uses."""
    for candidate in [port] if port else PORTS:
        try:
            return ProblemServer(candidate, save_problem)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                cause = f"cannot listen on port {candidate}: {error.strerror}"
                raise GraderError(cause, "choose another port with --port") from None
    cause = f"port {port} is" if port else "all the ports of Competitive Companion are"
    raise GraderError(
        f"{cause} in use",
        "add a free port in Competitive Companion's options, and pass the same one with --port",
    )


class _RequestHandler(BaseHTTPRequestHandler):
    server: ProblemServer

    def handle(self) -> None:
        """Handle the request, but close the connection after MAX_REQUEST_SECONDS in total."""

        def close_connection() -> None:
            with contextlib.suppress(OSError):
                self.connection.shutdown(socket.SHUT_RDWR)

        timer = threading.Timer(MAX_REQUEST_SECONDS, close_connection)
        timer.daemon = True
        timer.start()
        try:
            super().handle()
        finally:
            timer.cancel()

    def do_POST(self) -> None:
        self.send_response(self._receive_problem())
        self.end_headers()

    def _receive_problem(self) -> HTTPStatus:
        origin, length = self.headers["Origin"], self.headers["Content-Length"] or ""
        if origin is not None and not EXTENSION_ORIGIN.fullmatch(origin):
            print_warning(
                f"refused a request from the web page {origin[:100]};"
                " only a browser extension may send problems"
            )
            return HTTPStatus.FORBIDDEN
        if self.headers.get_content_type() != "application/json":
            return HTTPStatus.UNSUPPORTED_MEDIA_TYPE
        if not re.fullmatch(r"[0-9]{1,12}", length) or int(length) > MAX_REQUEST_BYTES:
            print_warning(
                f"refused a request that is over {MAX_REQUEST_BYTES >> 20} MiB"
                " or has no Content-Length header"
            )
            return HTTPStatus.REQUEST_ENTITY_TOO_LARGE
        body = self.rfile.read(int(length))
        try:
            with self.server.lock:
                self.server.save_problem(body)
        except (GraderError, NoSpaceError, OSError) as error:
            print_warning(str(error))
            return HTTPStatus.BAD_REQUEST
        return HTTPStatus.OK

    def log_message(self, format: str, *args: object) -> None:
        """Disable the request log, which would clutter the list of received problems."""
