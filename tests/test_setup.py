"""scripts/run with the real pip, on a toy project whose packages come from an index on loopback."""

import functools
import http.server
import os
import shutil
import signal
import subprocess
import sys
import tarfile
import threading
import zipfile
from pathlib import Path

import pip
import pytest

ROOT = Path(__file__).parents[1]
PROJECT = """
[build-system]
requires = []
build-backend = "backend"
backend-path = ["."]

[project]
name = "matchcover"
version = "1"
optional-dependencies.fast = ["llvmlite>=1", "numpy"]
"""
BACKEND = """
import shutil

def build_editable(folder, config_settings=None, metadata_directory=None):
    shutil.copy(name := "matchcover-1-py3-none-any.whl", folder)
    return name
"""
METADATA = """Requires-Dist: networkx
Provides-Extra: fast
Requires-Dist: llvmlite>=1; extra == "fast"
Requires-Dist: numpy; extra == "fast"
Provides-Extra: test
Requires-Dist: pandas; extra == "test"
"""
COMMAND = """
import importlib.util, networkx

def main():
    print(*filter(importlib.util.find_spec, ["networkx", "llvmlite", "numpy", "pandas"]))
"""
EVERYTHING = "networkx llvmlite numpy\n"


def write_wheel(folder, name, files, version="1", tag="py3-none-any", metadata=""):
    about = {
        "METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n{metadata}",
        "WHEEL": f"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: {tag}\n",
        "RECORD": "",
    }
    files = files | {f"{name}-{version}.dist-info/{key}": text for key, text in about.items()}
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(folder / f"{name}-{version}-{tag}.whl", "w") as wheel:
        for path, content in files.items():
            wheel.writestr(path, content)


class Handler(http.server.SimpleHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if not self.server.intercept(self):
            super().do_GET()

    def log_message(self, *_):
        pass


class Checkout:
    def __init__(self, folder, server):
        self.root, self.index, self.server = folder / "a checkout", folder / "index", server
        shutil.copytree(ROOT / "scripts", self.root / "scripts")
        (self.root / "pyproject.toml").write_text(PROJECT)
        (self.root / "backend.py").write_text(BACKEND)
        (self.root / "constraints.txt").write_text("llvmlite==1\n")
        entry = "[console_scripts]\nmatchcover = command:main\n"
        files = {"command.py": COMMAND, "matchcover-1.dist-info/entry_points.txt": entry}
        write_wheel(self.root, "matchcover", files, metadata=METADATA)
        for name in ("networkx", "numpy", "pandas"):
            self.publish(name)
        self.publish("setuptools", version="99")
        own = Path(pip.__file__).parent
        paths = [path for path in own.rglob("*") if path.is_file() and path.suffix != ".pyc"]
        files = {str(path.relative_to(own.parent)): path.read_bytes() for path in paths}
        write_wheel(self.index / "pip", "pip", files, pip.__version__)
        (folder / "pip.conf").write_text(
            f"[global]\nindex-url = http://127.0.0.1:{server.server_port}/\nretries = 0\n"
            "extra-index-url =\nfind-links =\nproxy =\nno-cache-dir = true\n"
        )
        self.environment = {
            "PATH": os.environ["PATH"],
            "HOME": str(folder),
            "PIP_CONFIG_FILE": str(folder / "pip.conf"),
            "PYTHON": sys.executable,
            "PYTHONDONTWRITEBYTECODE": "1",
        }

    def publish(self, name, **options):
        files = {f"{name}/__init__.py": "", f"{name}/unused.py": ""}
        write_wheel(self.index / name, name, files, **options)

    def start(self, script, *arguments):
        return subprocess.Popen(
            [self.root / "scripts" / script, *arguments],
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            # A background job inherits an ignored SIGINT, which a shell can't trap.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def run(self, script="run", *arguments, code=0):
        process = self.start(script, *arguments)
        output, said = process.communicate()
        assert process.returncode == code, said
        return output, said

    def packages(self):
        (folder,) = self.root.glob(".venv/lib/python*/site-packages")
        return folder


@pytest.fixture
def checkout(tmp_path):
    handler = functools.partial(Handler, directory=tmp_path / "index")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.asked, server.intercept = [], lambda request: False
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield Checkout(tmp_path, server)
        server.shutdown()


def test_it_installs_once_and_compiles_only_what_is_loaded(checkout):
    checkout.publish("llvmlite")
    output, said = checkout.run()
    assert output == EVERYTHING and len(said.splitlines()) == 1
    compiled = checkout.packages().glob("networkx/__pycache__/*")
    assert [path.name.partition(".")[0] for path in compiled] == ["__init__"]
    assert checkout.run() == (EVERYTHING, "")


def test_a_package_without_a_wheel_is_left_out_until_the_user_asks_again(checkout):
    checkout.publish("llvmlite", tag="py3-none-another_machine")
    tarfile.open(checkout.index / "llvmlite/llvmlite-1.tar.gz", "w:gz").close()
    output, said = checkout.run()
    assert output == "networkx numpy\n" and "without llvmlite, for want of wheels" in said
    assert not [path for path in checkout.server.asked if path.endswith(".tar.gz")]

    checkout.publish("llvmlite")
    assert checkout.run() == ("networkx numpy\n", "")
    Path(said.partition("To try again, delete ")[2].strip()).unlink()
    assert checkout.run()[0] == EVERYTHING


def test_other_extras_stay_where_the_pinned_version_or_the_whole_package_is_missing(checkout):
    checkout.publish("llvmlite", version="2")
    shutil.rmtree(checkout.index / "numpy")
    assert "without llvmlite numpy, for want of wheels" in checkout.run("setup", "fast,test")[1]
    assert (checkout.packages() / "pandas").is_dir()


@pytest.mark.parametrize("failing", ["/llvmlite/", "/llvmlite/llvmlite-1-py3-none-any.whl"])
def test_a_network_failure_is_not_remembered(checkout, failing):
    checkout.publish("llvmlite")
    checkout.server.intercept = lambda request: request.path == failing  # It hangs up.
    output, said = checkout.run()
    assert output == "networkx numpy\n" and "The next run will try again" in said
    checkout.server.intercept = lambda request: False
    assert checkout.run()[0] == EVERYTHING


def test_a_failure_of_the_plain_install_is_an_error_but_an_index_need_not_have_pip(checkout):
    shutil.rmtree(checkout.index / "pip")
    shutil.rmtree(checkout.index / "networkx")
    output, said = checkout.run(code=1)
    assert not output and "found for networkx" in said and "notice" not in said
    assert not list(checkout.root.glob(".venv/installed-*"))


def test_ctrl_c_stops_the_install_and_the_next_run_mends_what_is_half_written(checkout):
    def interrupt(request):
        if request.path == "/llvmlite/":
            os.killpg(process.pid, signal.SIGINT)

    checkout.publish("llvmlite")
    checkout.server.intercept = interrupt
    process = checkout.start("setup")
    assert "Trying without" not in process.communicate()[1] and process.returncode == 130

    # What is left if pip dies while it unpacks itself, or a wheel that starts with its metadata.
    (record,) = checkout.packages().glob("pip-*.dist-info")
    (record / "INSTALLER").unlink()
    (checkout.packages() / "pip/__main__.py").unlink()
    with zipfile.ZipFile(next(checkout.index.glob("networkx/*.whl"))) as wheel:
        wheel.extract("networkx-1.dist-info/METADATA", checkout.packages())
    checkout.server.intercept = lambda request: False
    assert checkout.run()[0] == EVERYTHING
