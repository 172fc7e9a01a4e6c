"""The server behind `init --listen`, which takes problems from Competitive Companion."""

import contextlib
import errno
import re
import socket
import threading
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer

from grader.common.errors import GraderError, NoRoomError
from grader.reports.console import warn
from grader.system.host import system

LOOPBACK = "127.0.0.1"
# The extension sends to all of these, so we can take one that no editor has.
PORTS = (10045, 10043, 10042, 6174, 4244, 1327, 27121)
MAX_BYTES, MAX_SECONDS = 16 << 20, 5
# A browser marks each POST with its sender, and no page can change that.
EXTENSION = re.compile(r"(chrome|moz|safari-web)-extension://[\w-]+")


class Listener(ThreadingTCPServer):
    """Passes the body of each request to `take`, one at a time."""

    allow_reuse_address = system.is_unix  # on Windows it would take a port that an editor has
    daemon_threads = True

    def __init__(self, port: int, take: Callable[[bytes], None]) -> None:
        super().__init__((LOOPBACK, port), _Request)
        self.port = port
        self.take = take
        self.lock = threading.Lock()

    def handle_error(self, request: object, client_address: object) -> None:
        """Say nothing of a sender that leaves early, as the extension does after half a second."""


def open_listener(port: int | None, take: Callable[[bytes], None]) -> Listener:
    """Listen on that port, or else on the first free one that the extension knows."""
    for each in [port] if port else PORTS:
        try:
            return Listener(each, take)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                cause = f"cannot listen on port {each}: {error.strerror}"
                raise GraderError(cause, "choose another with --port") from None
    cause = f"port {port} is" if port else "all the ports of Competitive Companion are"
    raise GraderError(f"{cause} in use", "add a port in its options, and name that with --port")


class _Request(BaseHTTPRequestHandler):
    server: Listener

    def handle(self) -> None:
        """Hang up after a time in all, however slowly the sender goes on."""

        def hang_up() -> None:
            with contextlib.suppress(OSError):
                self.connection.shutdown(socket.SHUT_RDWR)

        timer = threading.Timer(MAX_SECONDS, hang_up)
        timer.daemon = True
        timer.start()
        try:
            super().handle()
        finally:
            timer.cancel()

    def do_POST(self) -> None:
        self.send_response(self._take())
        self.end_headers()

    def _take(self) -> HTTPStatus:
        origin, length = self.headers["Origin"], self.headers["Content-Length"] or ""
        if origin is not None and not EXTENSION.fullmatch(origin):
            warn(f"refused a request from the web page {origin[:100]}")
            return HTTPStatus.FORBIDDEN
        if self.headers.get_content_type() != "application/json":
            return HTTPStatus.UNSUPPORTED_MEDIA_TYPE
        if not re.fullmatch(r"[0-9]{1,12}", length) or int(length) > MAX_BYTES:
            warn(f"refused a request that states no size, or one over {MAX_BYTES >> 20} MiB")
            return HTTPStatus.REQUEST_ENTITY_TOO_LARGE
        body = self.rfile.read(int(length))
        try:
            with self.server.lock:
                self.server.take(body)
        except (GraderError, NoRoomError, OSError) as error:
            warn(str(error))
            return HTTPStatus.BAD_REQUEST
        return HTTPStatus.OK

    def log_message(self, format: str, *args: object) -> None:
        """Keep the terminal for the problems."""
