import re
import socket
import stat
import subprocess
import sys
import threading
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, build_opener, url2pathname

import pytest

from nsproc.web import guard
from nsproc.web.server import Workbench
from nsproc.web.serving import STATIC

RERUN = {"action": "rerun"}


@pytest.fixture
def own(client, empty):
    return client(empty)


@pytest.mark.parametrize("authorization", ["", "Bearer ", "Bearer secre", "Bearer sécret".encode()])
def test_no_route_answers_without_the_token(own, authorization):
    paths = own.app.openapi()["paths"]
    assert "/api/jobs" in paths
    for path in paths.keys() - {"/"}:
        for method in paths[path]:
            answer = own.request(method, re.sub(r"{\w+}", "1", path), headers={"Authorization": authorization})
            assert answer.status_code == 401, path


def test_a_token_in_the_address_reads_but_does_not_write(own):
    del own.headers["Authorization"]
    assert own.get("/api/project?token=secret").json()["name"] == "empty"
    assert own.post("/api/jobs?token=secret", json=RERUN).status_code == 401


@pytest.mark.parametrize("host", ["example.org", "127.0.0.1.example.org", "localhost@example.org", ""])
def test_another_host_name_is_refused_even_with_the_token(own, host):
    assert [own.get(path, headers={"Host": host}).status_code for path in ("/", "/api/project")] == [403, 403]


@pytest.mark.parametrize("origin", ["https://example.org", "http://127.0.0.1:8001", "null"])
def test_another_page_is_refused_even_with_the_token(own, origin):
    answer = own.post("/api/jobs", json=RERUN, headers={"Origin": origin})
    assert answer.status_code == 403
    assert "access-control-allow-origin" not in answer.headers


def test_a_tunnel_may_change_the_port(own):
    headers = {"Host": "localhost:9000", "Origin": "http://localhost:9000"}
    assert own.get("/api/project", headers=headers).status_code == 200


def test_the_page_runs_only_its_own_scripts_and_sets_no_cookie(own):
    headers = own.get("/").headers
    assert {"script-src 'self'", "frame-ancestors 'none'"} <= set(headers["content-security-policy"].split("; "))
    assert "set-cookie" not in headers


def test_no_script_turns_text_into_markup():
    scripts = [file for file in STATIC.rglob("*.js") if "vendor" not in file.parts]
    markup = re.compile(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write")
    assert scripts
    assert not [file.name for file in scripts if markup.search(file.read_text(encoding="utf-8"))]


@pytest.mark.parametrize("path", ["/docs", "/redoc", "/openapi.json", "/static/%2e%2e/app.py", "/static/..%2fapp.py"])
def test_only_the_page_and_its_routes_are_served(own, path):
    assert own.get(path).status_code == 404


def test_a_file_outside_the_project_is_not_read(own, write):
    outside = write("outside.yaml", "name: outside\nsteps:\n  - read_traces: {traces: raw}\n")
    for route in ("/api/exports/file", "/api/flows/draft"):
        for name in (str(outside), "../../outside.yaml"):
            assert own.get(route, params={"name": name}).status_code == 400


def test_a_body_is_bounded(own, monkeypatch):
    monkeypatch.setattr(guard, "LARGEST_BODY", 100)
    assert own.post("/api/jobs", json=RERUN | {"message": "m" * 100}).status_code == 413
    assert own.post("/api/jobs", content=iter([b"{}"])).status_code == 411


def test_a_malformed_request_is_told_what_it_lacks(own):
    assert own.get("/api/project/overview").json() == {"error": "query.line: Field required"}


def test_the_browser_gets_the_token_through_a_private_file(empty, monkeypatch):
    opened, called = [], threading.Event()
    monkeypatch.setattr("webbrowser.open", lambda address: (opened.append(address), called.set()))
    server = Workbench(empty)
    base, token = server.address.split("/#token=")
    thread = threading.Thread(target=server.run, kwargs={"browser": True}, daemon=True)
    thread.start()
    try:
        assert called.wait(30)
        door = Path(url2pathname(urlsplit(opened[0]).path))
        assert token not in opened[0]
        assert server.address in door.read_text("utf-8")
        assert sys.platform == "win32" or stat.S_IMODE(door.parent.stat().st_mode) == 0o700
        assert base.startswith("http://127.0.0.1:")
        with build_opener(ProxyHandler({})).open(f"{base}/api/project?token={token}", timeout=30) as answer:
            assert answer.status == 200
    finally:
        server.stop()
        thread.join()
    assert not door.exists()


def test_each_start_prints_a_new_token(cli, empty, monkeypatch):
    monkeypatch.setattr("uvicorn.Server.run", lambda *_: None)
    first, second = (cli(empty, "serve", "--no-browser").out.strip().split("#token=")[1] for _ in range(2))
    assert first != second
    assert len(first) >= 32


def test_a_port_in_use_is_named(cli, empty):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Port {port} cannot be used" in cli(empty, "serve", "--no-browser", "--port", port, status=1).err


def test_other_commands_do_not_load_the_server():
    code = "import sys, nsproc.cli; sys.exit('fastapi' in sys.modules or 'uvicorn' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
