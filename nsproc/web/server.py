"""Runs the workbench on the loopback interface, and opens it in a browser."""

import html
import secrets
import socket
import tempfile
import threading
import webbrowser
from pathlib import Path

import uvicorn

from nsproc.core.errors import NsprocError
from nsproc.project import Project
from nsproc.web.app import create_app

LOOPBACK = "127.0.0.1"


class Workbench:
    """A server with a token of its own. It listens from the start, so `address` can be opened before `run`."""

    def __init__(self, project: Project, port: int = 0) -> None:
        token = secrets.token_urlsafe(32)
        app = create_app(project, token)
        try:
            self._socket = socket.create_server((LOOPBACK, port))
        except OSError as error:
            raise NsprocError(
                f"Port {port} cannot be used: {error.strerror}. Leave out --port to get a free one."
            ) from None
        # Browsers do not send what follows the #, so the token stays out of any log.
        self.address = f"http://{LOOPBACK}:{self._socket.getsockname()[1]}/#token={token}"
        config = uvicorn.Config(
            app,
            log_level="warning",
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=3,
        )
        self._server = uvicorn.Server(config)

    def run(self, *, browser: bool = False) -> None:
        """Serve until `stop` or Ctrl+C."""
        with self._socket, tempfile.TemporaryDirectory(prefix="nsproc-") as private:
            if browser:
                # Any user can read a command line, so the browser gets a file that only this user can read.
                door = Path(private) / "workbench.html"
                forward = f'<meta http-equiv="refresh" content="0;url={html.escape(self.address)}">'
                door.write_text(f"<!doctype html><title>nsproc</title>{forward}", encoding="utf-8")
                threading.Thread(target=webbrowser.open, args=[door.as_uri()], daemon=True).start()
            self._server.run([self._socket])

    def stop(self) -> None:
        self._server.should_exit = True
