import contextlib

import pytest
from agents.samples import TOKEN
from support import COMMAND

from matchcover.testing import Agents, UnavailableError
from matchcover.testing.harness.hosts import reserve_port
from matchcover.testing.harness.programs import Process


@pytest.fixture
def launch(tmp_path):
    """Starts real agents, and skips the test if this machine can't."""
    with contextlib.ExitStack() as stack:

        def make(graph, *arguments, **options):
            try:
                return stack.enter_context(Agents(graph, *arguments, folder=tmp_path, **options))
            except UnavailableError as error:
                pytest.skip(str(error))

        yield make


@pytest.fixture
def stack():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def start(stack, tmp_path):
    """Starts one agent by hand, and gives it its `address`."""

    def start(name, weight, *flags, peers=None, env=TOKEN):
        address = f"127.0.0.1:{reserve_port(stack)}"
        (tmp_path / f"{name}.peers").write_text("".join(f"{each}\n" for each in peers or []))
        command = [*COMMAND, "agent", f"--name={name}", f"--weight={weight}", "--patience=2"]
        command += [f"--listen={address}", f"--peers={tmp_path / name}.peers", *flags]
        program = Process([*command, f"--state={tmp_path / name}.json"], env, tmp_path / "log")
        stack.callback(program.kill)
        program.expect("listening on")
        program.address = address
        return program

    return start
