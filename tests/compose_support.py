"""Both versions of Compose, run on a project of a test's own."""

import os
import shutil
import subprocess
import sys

import docker_support
import pytest


def find_compose(version):
    """The command for 'v1' or 'v2'. Skips the test if this machine lacks it."""
    candidates = [[found] for found in _on_path("docker-compose")]
    candidates += [[found, "compose"] for found in _on_path("docker")]
    for command in candidates:
        said = subprocess.run([*command, "version", "--short"], capture_output=True, text=True)
        number = said.stdout.strip().removeprefix("v")
        if said.returncode == 0 and number and number.startswith("1.") == (version == "v1"):
            return command
    return pytest.skip(f"Docker Compose {version} is not installed")


def _on_path(name):
    folders = [f"{sys.prefix}/programs/bin", *os.get_exec_path()]  # See scripts/setup-program.
    return filter(None, (shutil.which(name, path=folder) for folder in folders))


class Project:
    def __init__(self, version, folder, environment):
        self.client, self.name = docker_support.engine(), docker_support.unique_name()
        self._command = [*find_compose(version), "--project-name", self.name]
        self._options = {"cwd": folder, "env": os.environ | environment, "text": True}

    def start(self, *arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        return subprocess.Popen([*self._command, *arguments], **pipes, **self._options)

    def run(self, *arguments, code=0):
        with self.start(*arguments) as process:
            try:
                output = process.communicate(timeout=240)[0]
            finally:
                process.kill()
        assert process.returncode == code, output
        return output

    def containers(self):
        """By service."""
        filters = {"label": f"com.docker.compose.project={self.name}"}
        # The engine lists a container that it is still making, but won't yet describe it.
        found = self.client.containers.list(all=True, filters=filters, ignore_removed=True)
        return {container.labels["com.docker.compose.service"]: container for container in found}

    def exit_codes(self):
        states = [container.attrs["State"] for container in self.containers().values()]
        return [state["ExitCode"] if state["Status"] == "exited" else None for state in states]

    def close(self):
        self.run("down", "--volumes", "--timeout=0")
