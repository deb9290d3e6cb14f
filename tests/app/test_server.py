import json
import os
import signal
import socket
import subprocess
import time
from pathlib import Path

import psutil
import pytest
from page_server import COMMAND, PLAIN, hard_table, serving

from obop.app.open_tabs import MOST_TABS
from obop.cli.main import main

LUNCH = Path(__file__).parents[2] / "examples/lunch.txt"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("server")


@pytest.fixture(scope="module")
def server(folder):
    with serving(cwd=folder, env=os.environ | {"TMPDIR": str(folder)}) as running:
        yield running


def until(response, kind):
    return next(news[kind] for news in map(json.loads, response) if kind in news)


def test_it_listens_on_the_loopback_address_alone(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    assert [tuple(one.laddr) for one in sockets if one.status == "LISTEN"] == [("127.0.0.1", server.port)]
    assert server.address.startswith("http://127.0.0.1:") and len(server.root) > 32


@pytest.mark.parametrize("path", ["/", "/main.js", "/api/tabs", "/wrong/", "/wrong/api/tabs", "/%C3%A9/", "//"])
@pytest.mark.parametrize("body", [None, b""])
def test_every_request_needs_the_token(server, path, body):
    assert server.request(path, body).status == 403
    assert server.request(server.root[:-2] + path, body).status == 403


@pytest.mark.parametrize(
    "header, value",
    [
        ("Host", "example.test:{port}"),
        ("Host", "127.0.0.1.example.test:{port}"),
        ("Host", "127.0.0.1"),
        ("Origin", "http://example.test"),
        ("Origin", "http://127.0.0.1:1"),
        ("Origin", "null"),
    ],
)
def test_a_foreign_host_or_origin_is_refused(server, header, value):
    assert server.request("api/tabs", b"", {header: value.format(port=server.port)}).status == 403


def test_its_own_names_pass_and_the_page_may_load_nothing_else(server):
    host = f"localhost:{server.port}"
    page = server.request("", None, {"Host": host, "Origin": f"http://{host}"})
    assert page.status == 200 and page.headers["Content-Security-Policy"].startswith("default-src 'self';")


@pytest.mark.parametrize("path", ["../server.py", "..%2Fserver.py", "examples/..%2Ftab.py", "examples/none", "tab.py"])
def test_only_the_shipped_files_are_served(server, path):
    assert server.request(path).status == 404


@pytest.mark.parametrize(
    "action, form",
    [
        ("read", {"data": str(LUNCH)}),
        ("read", {"by": "x"}),
        ("read", {"layout": ["ranks"]}),
        ("read", {"only": [["a"]]}),
        ("read", b"{"),
        ("read", []),
        ("solve", PLAIN | {"solver": "cbc"}),
        ("solve", PLAIN | {"heuristic": "my_heuristic:search"}),
        ("solve", PLAIN | {"start": str(LUNCH)}),
        ("solve", PLAIN | {"pins": [{"kind": "near", "first": str(LUNCH), "second": "1"}]}),
        ("solve", PLAIN | {"tiers": 0}),
        ("extend", {"certificate": "proof.json"}),
        ("extend", {"stability": 10**6}),
        ("upload?name=..%2Fdata.csv", b"a > b"),
    ],
    ids=str,
)
def test_no_request_names_a_path_a_module_or_a_solver(server, action, form):
    response = server.request(server.tab("a > b") + action, form)
    assert response.status == 400 and json.load(response)["error"]


def test_a_path_inside_the_data_is_only_a_name(server):
    tab = server.tab(json.dumps([[str(LUNCH), "b"]]), "data.json")
    assert server.news(f"{tab}solve", PLAIN)["answer"]["tiers"] == [[str(LUNCH)], ["b"]]


@pytest.mark.parametrize("arrived", [b"", b"a,b"])
def test_an_upload_is_refused_by_its_stated_length_before_it_has_arrived(server, arrived):
    response = server.request(f"{server.tab()}upload?name=a.csv", arrived, {"Content-Length": str(10**9)})
    assert response.status == 413 and "200 MB" in json.load(response)["error"]


def test_an_upload_without_a_length_is_refused_while_it_streams_and_the_old_data_stays(server):
    tab, chunk = server.tab("a > b"), b"100000\r\n" + bytes(2**20) + b"\r\n"
    head = f"POST {server.root}{tab}upload?name=a HTTP/1.1\r\nHost: 127.0.0.1:{server.port}\r\n"
    with socket.create_connection(("127.0.0.1", server.port), 60) as connection:
        connection.sendall(f"{head}Transfer-Encoding: chunked\r\n\r\n".encode())
        for _ in range(192):
            connection.sendall(chunk)
        assert b" 413 " in connection.recv(100)
    assert server.request(f"{tab}files/data").read() == b"a > b"


def test_nothing_is_left_on_disk(server, folder):
    tab = server.tab(LUNCH.read_text() * 4000, "lunch.txt")
    server.news(f"{tab}solve", PLAIN), server.news(f"{tab}extend", {"certificate": True})
    assert all(server.request(f"{tab}files/{kind}").status == 200 for kind in ("csv", "png", "html", "certificate"))
    assert server.request(f"{tab}close", b"").status == 200 and server.request(f"{tab}files/data").status == 404
    assert list(folder.iterdir()) == []


def test_a_new_solve_cancels_the_last_and_leaves_other_tabs_alone(server):
    hard, other = server.tab(hard_table()), server.tab(hard_table())
    first, beside = (server.request(f"{tab}solve", PLAIN) for tab in (hard, other))
    assert until(first, "order") and until(beside, "order")
    assert server.news(server.tab("a > b") + "solve", PLAIN)["answer"]["status"] == "optimal"
    assert until(server.request(f"{hard}solve", PLAIN | {"tiers": 1}), "answer")["status"] == "optimal"
    assert b"answer" not in first.read()
    server.request(f"{hard}close", b""), server.request(f"{other}stop", b"")
    assert until(beside, "answer")["status"] == "feasible"


def test_a_tab_that_expires_during_its_solve_is_told(server):
    solving = server.request(f"{server.tab(hard_table())}solve", PLAIN)
    assert until(solving, "order")
    for _ in range(MOST_TABS):
        server.tab()
    assert "has expired" in until(solving, "gone")


def test_a_page_that_goes_away_stops_its_solve(server):
    tab = server.tab(hard_table())
    with server.request(f"{tab}solve", PLAIN) as response:
        until(response, "order")
        response.fp.raw._sock.shutdown(socket.SHUT_RDWR)
    end = time.monotonic() + 60
    while server.request(f"{tab}files/csv").status != 200 and time.monotonic() < end:
        time.sleep(0.1)
    assert server.request(f"{tab}files/csv").status == 200


def test_ctrl_c_ends_it_cleanly_while_it_solves_the_given_file(tmp_path):
    (tmp_path / "hard.csv").write_text(hard_table())
    with serving(str(tmp_path / "hard.csv")) as server:
        tab = server.tab()
        assert len(server.news(f"{tab}read", {})["reading"]["items"]) == 120
        until(solving := server.request(f"{tab}solve", PLAIN), "order")
        server.process.send_signal(signal.SIGINT)
        _, errors = server.process.communicate(timeout=30)
        assert server.process.returncode == 0 and "Traceback" not in errors
        rest = solving.read()
        assert b"error" not in rest and "has been stopped" in json.loads(rest.splitlines()[-1])["gone"]


def test_ctrl_c_ends_it_cleanly_during_a_stalled_upload():
    with serving() as server, socket.create_connection(("127.0.0.1", server.port), 60) as connection:
        head = f"POST {server.root}{server.tab()}upload?name=a HTTP/1.1\r\nHost: 127.0.0.1:{server.port}\r\n"
        connection.sendall(f"{head}Content-Length: 1000\r\nExpect: 100-continue\r\n\r\n".encode())
        assert b" 100 " in connection.recv(100)  # the server now waits for the body
        server.process.send_signal(signal.SIGINT)
        _, errors = server.process.communicate(timeout=30)
        assert server.process.returncode == 0 and "Traceback" not in errors and b" 503 " in connection.recv(100)


@pytest.mark.parametrize("value", ["", "4", "many"])
def test_a_setting_for_other_servers_is_ignored(value):
    with serving(env=os.environ | {"WEB_CONCURRENCY": value}) as server:
        assert server.request("").status == 200


def test_a_port_in_use_is_an_error(server):
    ended = subprocess.run([*COMMAND, "--port", str(server.port)], capture_output=True, text=True, timeout=60)
    assert (ended.returncode, ended.stdout) == (2, "") and f"cannot listen on port {server.port}" in ended.stderr


def test_a_missing_file_is_an_error(capsys):
    assert main(["app", "nowhere.csv"]) == 2 and "nowhere.csv: cannot read" in capsys.readouterr().err


def test_without_the_extra_it_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setattr("obop.cli.commands.find_spec", lambda _: None)
    assert main(["app"]) == 2 and 'pip install ".[app]"' in capsys.readouterr().err
