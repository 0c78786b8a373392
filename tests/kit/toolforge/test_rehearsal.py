"""The deployment of docs/guides/toolforge.md, on loopback. One file builds it only once.

The rehearsal installs only `requirements.txt`. It runs the Procfile's command with `PORT` and
Toolforge's variables set, as a user other than root, in a read-only folder. Two replicas run behind
an nginx that ends TLS. They share a Redis that lacks the same commands as Toolforge's.

It logs in to the practice wiki by both OAuth versions, edits, restarts both replicas, and finds the
logins kept. Another test logs in and edits under uWSGI, with four forked workers.
"""

import re
import socket
import struct
import subprocess
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest

from tests.kit.support.copies import need
from tests.kit.support.tools import ROOT, free_port, wait_until

FORGED = "/nowhere%0AA-forged-line"


def web_command():
    processes = dict(line.split(": ", 1) for line in (ROOT / "Procfile").read_text().splitlines())
    return ["bash", "-c", processes["web"]]


def log_in(platform, account, method):
    """The browser, and what was secret in its callback."""
    visitor = platform.visitor()
    callback = visitor.approve(account, f"/{method}/login")
    assert callback.startswith(f"{platform.url}/{method}/callback?")
    assert visitor.get(callback).status == 200
    return visitor, [value for _, value in parse_qsl(urlsplit(callback).query)]


def leave_before_the_answer(platform, wiki, port):
    """Opens a callback and breaks the connection while the wiki is slow. Gives the code."""
    visitor = platform.visitor()
    query = urlsplit(visitor.approve(wiki.add_account("Cy"), "/oauth2/login")).query
    cookies = "; ".join(f"{name}={value}" for name, value in visitor.cookies.items())
    wiki.fail("slow", "access_token", seconds=60)
    wiki.calls.clear()
    with socket.create_connection(("127.0.0.1", port)) as connection:
        request = f"GET /oauth2/callback?{query} HTTP/1.0\r\nCookie: {cookies}\r\n\r\n"
        connection.sendall(request.encode())
        wait_until(lambda: wiki.calls)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    before = platform.log(port).count("/oauth2/callback")
    wiki.reset()
    wait_until(lambda: platform.log(port).count("/oauth2/callback") > before)
    return dict(parse_qsl(query))["code"]


def assert_clean(log, secrets):
    assert '"GET /oauth2/callback" 303' in log
    assert f'"GET {FORGED}" 404' in log
    assert [secret for secret in secrets if secret in log] == []
    assert not re.search("Traceback|ERROR|^A-forged-line", log, re.M)


def test_two_replicas_behind_tls_keep_a_login_over_a_restart(platform, wiki):
    ports = [free_port(), free_port()]
    pods = [platform.pod(web_command(), port) for port in ports]
    platform.proxy(*ports)
    writes = subprocess.run(["touch", "file"], capture_output=True, **platform.as_the_tool(0))
    assert b"Permission denied" in writes.stderr
    assert all(Path(f"/proc/{pod.pid}").stat().st_uid != 0 for pod in pods)

    ada, secrets = log_in(platform, wiki.add_account("Ada"), "oauth2")
    bo, more = log_in(platform, wiki.add_account("Bo"), "oauth1")
    cookies = [cookie for cookie in ada.http.cookies if cookie.domain.startswith("localhost")]
    assert {cookie.name for cookie in cookies} == {"__Host-wikilogin", "__Host-wikilogin_browser"}
    assert all(c.secure and c.path == "/" and not c.domain_specified for c in cookies)
    assert "Your edit is saved" in ada.edit("Before", "One").text

    def both_have_served_her():
        assert ada.name() == "Ada"
        return all('"GET /profile" 200' in platform.log(port) for port in ports)

    wait_until(both_have_served_her)
    assert ada.get("/clientlogin").status == 404
    assert ada.get("/toolinfo.json").response.json()["url"] == f"{platform.url}/"
    assert platform.redis.dump()

    open_form = bo.get("/edit?title=After")
    for pod in pods:
        pod.terminate()
    assert [pod.wait(60) for pod in pods] == [0, 0]
    assert ada.get("/").status == 502
    for port in ports:
        platform.pod(web_command(), port)
    ada.get(FORGED)
    assert ada.name() == "Ada"
    assert "Your edit is saved" in bo.submit(open_form, "edit", text="Two").text
    assert [(edit.user, edit.text) for edit in wiki.edits] == [("Ada", "One"), ("Bo", "Two")]
    assert_clean("".join(map(platform.log, ports)), secrets + more)


def test_the_older_service_logs_in_under_uwsgi_with_forked_workers(platform, wiki, image):
    if not Path("/usr/lib/uwsgi/plugins/python3_plugin.so").exists():
        pytest.skip("uwsgi-plugin-python3 is not installed")
    port = free_port()
    command = [need("uwsgi-core"), "--plugin", "python3", "--http-socket", f"127.0.0.1:{port}"]
    command += ["--master", "--workers", "4", "--die-on-term", "--strict", "--ini", "uwsgi.ini"]
    command += ["--venv", image / "venv", "--wsgi-file", "app.py", "--callable", "app"]
    master = platform.pod(command, port)
    platform.proxy(port)

    ada, secrets = log_in(platform, wiki.add_account("Ada"), "oauth2")
    bo, more = log_in(platform, wiki.add_account("Bo"), "oauth1")
    title = "語" * 80
    assert "Your edit is saved" in ada.edit(title, "One").text
    assert ada.get("/", params={"long": title * 6}).status == 200
    ada.get(FORGED)
    more.append(leave_before_the_answer(platform, wiki, port))
    assert {bo.name() for _ in range(12)} == {"Bo"}
    assert [(edit.user, edit.title) for edit in wiki.edits] == [("Ada", title)]
    master.terminate()
    master.wait(60)
    assert platform.log(port).count("spawned uWSGI worker") == 4
    assert_clean(platform.log(port), secrets + more)


@pytest.mark.parametrize(
    ("wrong", "named"),
    [
        ({"SECRET_KEY": "short", "WIKI_URL": ""}, ["WIKI_URL", "SECRET_KEY"]),
        ({"SESSION_STORE_URL": "sqlite:///logins.sqlite"}, ["SESSION_STORE_URL"]),
    ],
)
def test_wrong_settings_stop_gunicorn_with_one_message(platform, wrong, named):
    platform.variables |= wrong
    options = platform.as_the_tool(free_port())
    result = subprocess.run(web_command(), capture_output=True, text=True, timeout=120, **options)
    first, *problems, last = (result.stdout + result.stderr).splitlines()
    assert result.returncode == 3
    assert first == "Some settings are missing or wrong:"
    assert [problem.split()[1] for problem in problems] == named
    assert "wikilogin setup" in last


def test_gunicorn_takes_the_platforms_port_and_believes_only_its_proxies(platform):
    options = platform.as_the_tool(8000)
    del options["env"]["GUNICORN_CMD_ARGS"]

    def setting(name):
        command = ["bash", "-c", f"{web_command()[-1]} --print-config"]  # It listens nowhere.
        return re.search(
            f"^{name} += (.*)", subprocess.check_output(command, **options).decode(), re.M
        )[1]

    assert setting("bind") == "['0.0.0.0:8000']"
    assert setting("forwarded_allow_ips") == "['192.168.0.0/16']"
    del options["env"]["TOOL_TOOLFORGE_API_URL"]
    assert setting("forwarded_allow_ips") == "['127.0.0.1', '::1']"
