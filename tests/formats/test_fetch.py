import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import obop


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            archive.writestr("boxing/00042-00000001.soi", "# NUMBER ALTERNATIVES: 2\n3: 2,1\n")
            archive.writestr("../../info.txt", "about")
        kind = self.path.split("/")[1]
        body = b"<html>" if kind == "page" else content.getvalue()
        self.send_response({"moved": 302, "missing": 404}.get(kind, 200))
        self.send_header("Location", "/files/00042_boxing.zip")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:50] if kind == "cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def test_a_redirect_is_followed_and_the_second_fetch_needs_no_server(server, tmp_path):
    files = obop.fetch("boxing", tmp_path, f"{server.url}/moved")
    assert files == [tmp_path / "preflib" / name for name in ("00042-00000001.soi", "00042-info.txt")]
    assert obop.read(files[0]).voters == 3
    assert obop.fetch("42", tmp_path, f"{server.url}/moved") == files and len(server.requests) == 2


@pytest.mark.parametrize("kind, message", [("missing", "404"), ("cut", "cut after 50"), ("page", "not a whole zip")])
def test_a_failed_download_leaves_nothing(server, tmp_path, kind, message):
    with pytest.raises(obop.InputError, match=message):
        obop.fetch("00042_boxing", tmp_path, f"{server.url}/{kind}")
    assert not any(path.is_file() for path in tmp_path.rglob("*"))


def test_an_unknown_name_asks_no_server(server, tmp_path):
    with pytest.raises(obop.InputError, match="unknown dataset"):
        obop.fetch("../x", tmp_path, server.url)
    assert not server.requests
