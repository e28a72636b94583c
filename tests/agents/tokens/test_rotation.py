"""Real agents change their token in three steps, and no monitor moves."""

import base64
import contextlib
import random
import re
import subprocess
import time

import pytest
from agents.schedules import weighted
from agents.waiting import eventually

from matchcover.testing import Agents, UnavailableError

RELEASE = "987b943"
PATIENCE = 2
STEPS = ["old\nnew\n", "new\nold\n", "new\n"]
PLACES = pytest.mark.parametrize("on", ["loopback", "namespaces"])


class Rotating(Agents):
    """Each has a token file of its own. Those in `releases` run the code in that folder."""

    def __init__(self, on, folder, releases):
        # A tree, so that `status` crosses every link.
        graph = weighted(["ab", "bc", "cd"], a=1, b=5, c=2, d=9)
        super().__init__(graph, on, patience=PATIENCE, folder=folder)
        self.releases, self.token_files = releases, {n: folder / f"{n}.token" for n in graph}
        for path in self.token_files.values():
            path.write_text("old\n")

    def _command(self, name, verb, *arguments):
        own = f"--token-file={self.token_files[name]}"
        command = super()._command(name, verb, own, *arguments)
        if name in self.releases:
            return ["env", f"PYTHONPATH={self.releases[name]}", *command]
        return command

    def begin(self):
        self.cover, self.calls = self.settle(), (self.folder / "calls.log").read_text()
        self.said = {name: len(program.text) for name, program in self.programs.items()}

    def give(self, name, tokens):
        self.token_files[name].write_text(tokens)
        self.reload(name)

    def status_with(self, name, tokens):
        (path := self.folder / "asking.token").write_text(tokens)
        return self.status(name, f"--token-file={path}", "--timeout=30")

    def news(self):
        return "".join(each.text[self.said[name] :] for name, each in self.programs.items())

    def assert_undisturbed(self):
        """A broken link would show only once the agents' patience has run out."""
        then = time.time() + PATIENCE + 1
        current = self.programs.keys() - self.releases.keys()
        eventually(lambda: all(self.state(name)["time"] > then for name in current))
        assert self.settle() == self.cover
        assert (self.folder / "calls.log").read_text() == self.calls
        assert not re.search("silent|is linked|no longer", self.news())


@pytest.fixture
def start(tmp_path):
    with contextlib.ExitStack() as stack:

        def make(on="loopback", **releases):
            try:
                agents = stack.enter_context(Rotating(on, tmp_path, releases))
            except UnavailableError as error:
                pytest.skip(str(error))
            agents.begin()
            return agents

        yield make


def assert_all_answer(done):
    assert done.returncode == 0 and "4 agents and 3 links" in done.stdout, done.stderr


@PLACES
def test_three_steps_call_no_hook_and_shut_the_old_token_out(start, on):
    agents = start(on)
    for tokens in STEPS:
        for name in "bdac":
            agents.give(name, tokens)
            if name == "d":  # Every link has a changed end, and one that is yet to change.
                agents.assert_undisturbed()
        assert_all_answer(agents.status_with("a", tokens.split()[-1]))
    agents.assert_undisturbed()
    assert "warning" not in agents.news()
    assert re.findall(r"\d+ tokens?", agents.programs["a"].text) == ["2 tokens"] * 2 + ["1 token"]
    done = agents.status_with("a", "old")
    assert done.returncode == 1 and "its token is another" in done.stderr
    agents.programs["a"].expect("refused a connection: its token is wrong")
    assert_all_answer(agents.status_with("a", "old\nnew"))


@PLACES
def test_a_released_agent_stays_linked_until_the_old_token_goes(start, released, on):
    agents = start(on, b=released(RELEASE))
    assert "version" not in agents.state("b")
    for tokens in STEPS[:2]:
        for name in "acd":
            agents.give(name, tokens)
        agents.assert_undisturbed()
        assert_all_answer(agents.status("b"))
    if on == "loopback":  # The released `status`, at an agent that prefers another token.
        command = agents._command("b", "status", agents.address("c"))
        assert_all_answer(subprocess.run(command, capture_output=True, text=True, check=False))
    agents.give("c", STEPS[2])
    eventually(lambda: agents.state("c")["silent"] == ["b"])


def test_a_released_agent_shares_a_token_of_several_lines(start, released):
    agents = start(b=released(RELEASE))
    wrapped = base64.encodebytes(random.Random(1).randbytes(59)).decode()  # 76 and 4 characters.
    for name in "abcd":
        agents.kill(name)
        agents.token_files[name].write_text(wrapped)
    for name in "abcd":
        agents.start(name)
    agents.settle()
    assert_all_answer(agents.status("a"))
    assert agents.status_with("a", wrapped.split()[-1]).returncode == 1


def test_a_missing_or_empty_file_keeps_the_tokens(start):
    agents = start()
    agents.give("b", STEPS[0])
    agents.give("b", " \n")
    agents.programs["b"].expect("warning: .* is empty; keeping the tokens in use")
    agents.token_files["b"].unlink()
    agents.reload("b")
    agents.programs["b"].expect("warning: .*No such file.*; keeping the tokens in use")
    assert not agents.token_files["b"].exists()
    for token in ("old", "new"):
        assert_all_answer(agents.status_with("b", token))
    agents.assert_undisturbed()
