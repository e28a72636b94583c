"""Docker's own settings and errors, against a mock of the engine on a socket of the test's."""

import hashlib
import http.server
import json
import socketserver
import tempfile
import threading

import pytest

from matchcover.base.errors import RunError
from matchcover.cli.terminal import Terminal
from matchcover.deploy.docker.engine import connected
from matchcover.deploy.docker.image import ensure_image


class Engine(http.server.BaseHTTPRequestHandler):
    """It holds no image, and fails a build or a pull as the newest engines do."""

    protocol_version = "HTTP/1.1"

    def do_GET(self):
        if self.path.endswith("/version"):
            self.answer(200, {"ApiVersion": "1.52"})
        else:
            self.answer(404, {"message": "no such image"})

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"] or 0))
        self.answer(200, {"errorDetail": {"message": "no space left on the engine"}})

    def answer(self, status, fields):
        body = json.dumps(fields).encode()
        self.send_response(status)
        self.send_header("Transfer-Encoding", "chunked")
        self.end_headers()
        self.wfile.write(b"%x\r\n%s\r\n0\r\n\r\n" % (len(body), body))

    def log_message(self, *_):
        pass


@pytest.fixture
def configure(tmp_path, monkeypatch):
    """Writes Docker's config.json, in which the mock is the current context."""
    for name in ("DOCKER_HOST", "DOCKER_CONTEXT", "MATCHCOVER_IMAGE", "MATCHCOVER_WHEELHOUSE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("DOCKER_CONFIG", str(tmp_path))

    def configure(**settings):
        (tmp_path / "config.json").write_text(json.dumps({"currentContext": "mock"} | settings))

    with (
        tempfile.TemporaryDirectory() as folder,  # pytest's own is too long for a socket's path.
        socketserver.ThreadingUnixStreamServer(f"{folder}/mock", Engine) as server,
    ):
        server.daemon_threads = True
        for name in ("mock", "stopped"):
            meta = tmp_path / "contexts/meta" / hashlib.sha256(name.encode()).hexdigest()
            meta.mkdir(parents=True)
            endpoints = {"docker": {"Host": f"unix://{folder}/{name}"}}
            context = {"Name": name, "Metadata": {}, "Endpoints": endpoints}
            (meta / "meta.json").write_text(json.dumps(context))
        configure()
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield configure
        server.shutdown()


def test_the_current_context_is_used(configure):
    with connected() as client:
        assert client.api.api_version == "1.52"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("stopped", r"cannot reach Docker at \S+/stopped, of the context 'stopped'"),
        ("misspelt", "there is no Docker context 'misspelt'"),
    ],
)
def test_a_context_without_an_engine_is_named(configure, monkeypatch, name, message):
    monkeypatch.setenv("DOCKER_CONTEXT", name)
    with pytest.raises(RunError, match=message), connected():
        pass


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("image", ["", "some/image"])
@pytest.mark.parametrize("helper", [None, "uninstalled", "failing", "babbling"])
def test_a_stale_credential_helper_is_left_out_and_the_engines_error_kept(
    configure, tmp_path, monkeypatch, capsys, image, helper
):
    for name, script in (("failing", "echo locked; exit 1"), ("babbling", "echo hello")):
        (tmp_path / f"docker-credential-{name}").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / f"docker-credential-{name}").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("MATCHCOVER_IMAGE", image)
    configure(credsStore=helper, auths={"registry.example": {}})
    with pytest.raises(RunError, match="no space left on the engine"), connected() as client:
        ensure_image(client, Terminal(quiet=True))
    assert ("warning: a credential helper" in capsys.readouterr().err) == bool(helper)
