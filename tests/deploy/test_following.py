"""Events, from one program's standard error to another's `Progress`."""

import itertools
import threading

import pytest
from support import cli

from matchcover.base import events
from matchcover.base.events import Failed, Listening, Nodes, Notice, Reached, Standing, Warned
from matchcover.base.progress import Progress
from matchcover.cli import terminal
from matchcover.deploy import following
from matchcover.deploy.following import Follower, Log, Mailbox
from matchcover.deploy.retries import CallError

STANDING = Standing("local search", 1200, 4000, "12.5", None)


class Heard(Progress):
    def __init__(self):
        self.events = []

    def hear(self, event):
        self.events.append(event)


def test_what_a_coordinator_hears_once_it_listens_reaches_its_launcher_once(monkeypatch, capsys):
    monkeypatch.setenv(events.VARIABLE, "1")
    later = [Listening(1, 2**200), Notice("Zürich\nlost"), Warned("w"), Nodes(1, 0, 2, 0), STANDING]
    coordinator, heard = terminal.Terminal(quiet=False), Heard()
    for event in [Notice("about the copy"), *later]:
        coordinator.hear(event)
    lines = capsys.readouterr().err.splitlines(keepends=True)
    stamped = [f"2027-01-02T03:04:0{at // 2}.5Z {line}" for at, line in enumerate(lines)]
    lengths, is_read = itertools.count(0, 23), threading.Event()

    def broken(output, length):
        yield from (output[at : min(at + 7, length)] for at in range(0, length, 7))
        if length > len(output):
            is_read.set()
        if length % 2:
            raise OSError

    def open_log(since):
        """Each try gets a little further. Like a kubelet, it heeds only whole seconds."""
        if (length := next(lengths)) == 46:
            raise CallError("busy", may_pass=True)
        return broken("".join(line for line in stamped if line >= since[:19]).encode(), length)

    monkeypatch.setattr(following, "_REOPEN_SECONDS", 0)
    follower = Follower(open_log, mailbox := Mailbox(heard))
    assert is_read.wait(60)
    follower.finish()
    mailbox.relay()
    assert list(map(repr, heard.events)) == list(map(repr, later))


@pytest.mark.parametrize(
    ("line", "event"),
    [
        ('@matchcover/1 {"event": "Reached", "moment": "joined", "new": 1}', Reached("joined")),
        ('@matchcover/1 {"event": "Invented"}', None),
        ('@matchcover/1 {"event": "Reached"}', None),
        ('@matchcover/1 {"event": "Rea', None),
        ("@matchcover/1 []", None),
        ('@matchcover/2 {"event": "Reached", "moment": "joined"}', None),
    ],
)
def test_what_is_unknown_or_cut_short_is_skipped(line, event):
    assert events.decode(line) == event
    assert Log(["boom", line]).explain("it ended") == "it ended; it last said: boom"


def test_lines_for_people_decide_nothing():
    log = Log(["vertex 'a': started", "error: no"])
    assert not log.has_started and log.failure is None


def test_a_failure_is_an_event_only_for_a_launcher_that_asks(tmp_path):
    asked = cli("run", tmp_path / "none", env={events.VARIABLE: "1"}).stderr.splitlines()
    (line,) = cli("run", tmp_path / "none").stderr.splitlines()
    assert events.decode(asked[-1]) == Failed(line.removeprefix("error: "))
    assert Log(asked).failure == line.removeprefix("error: ")


def test_without_a_terminal_the_standing_is_a_line_every_ten_seconds(monkeypatch, capsys):
    plain = terminal.Terminal(quiet=False)
    for second in range(25):
        monkeypatch.setattr(terminal.time, "monotonic", lambda now=second: now)
        plain.hear(STANDING)
    assert capsys.readouterr().err == "local search  round 1,200/4,000  weight 12.5\n" * 2


def test_quiet_hides_notices_but_not_warnings(capsys):
    quiet = terminal.Terminal(quiet=True)
    quiet.notice("hidden")
    quiet.warning("two\nlines")
    assert capsys.readouterr().err == "warning: two lines\n"
