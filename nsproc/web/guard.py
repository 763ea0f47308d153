"""Keeps other web pages, and other users of the machine, away from the project.

The page holds the token and sends it with each request. A cookie would not do: browsers send the cookies of
127.0.0.1 to every port, and so to any server that another user runs.
"""

import re
import secrets
from urllib.parse import parse_qsl, urlencode

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LARGEST_BODY = 32 * 2**20  # bytes: room for some hundred thousand corrected picks in one save
OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")  # any port, as an SSH tunnel may change it
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob: data:; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
ANSWER_HEADERS = {
    "Content-Security-Policy": POLICY,
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Guard:
    """Middleware before every route. Only the page and its scripts, which hold nothing of a project, need no token."""

    def __init__(self, app: ASGIApp, token: str) -> None:
        self.app = app
        self.token = token.encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(ANSWER_HEADERS)
            await send(message)

        query = parse_qsl(scope["query_string"].decode("latin-1"), keep_blank_values=True)
        if refusal := self._refusal(scope, dict(query).get("token", "")):
            status, text = refusal
            await JSONResponse({"error": text}, status)(scope, receive, send_guarded)
        else:
            rest = urlencode([pair for pair in query if pair[0] != "token"]).encode()
            await self.app({**scope, "query_string": rest}, receive, send_guarded)

    def _refusal(self, scope: Scope, token_in_address: str) -> tuple[int, str] | None:
        headers = Headers(scope=scope)
        host, reading = headers.get("host", ""), scope["method"] in ("GET", "HEAD")
        if not OWN_HOST.fullmatch(host):
            return 403, "The workbench answers only as 127.0.0.1 or localhost."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return 403, "The workbench answers only its own page."
        if reading and (scope["path"] == "/" or scope["path"].startswith("/static/")):
            return None
        # Pictures and downloads cannot carry a header.
        token = headers.get("authorization", "").removeprefix("Bearer ") or (token_in_address if reading else "")
        if not secrets.compare_digest(token.encode(), self.token):
            return (
                401,
                "This page lacks the token of the running workbench. Open the address that nsproc serve printed.",
            )
        length = headers.get("content-length", "0")
        if "transfer-encoding" in headers or not length.isdecimal():
            return 411, "A request must state its length."
        if int(length) > LARGEST_BODY:
            return 413, f"A request may hold at most {LARGEST_BODY // 2**20} MB. Save the work in smaller parts."
        return None
