"""When a call to a cluster is made again, on a clock that only waiting moves."""

from types import SimpleNamespace

import pytest

from matchcover.base.progress import Progress
from matchcover.deploy import retries
from matchcover.deploy.retries import CallError, OutOfTouchError, Persistence, Retries

BUSY, REFUSED = CallError("busy", may_pass=True), CallError("refused", may_pass=False)


class Caller(Progress):
    def __init__(self):
        self.now, self.tries, self.notices = 0.0, [], []

    def notice(self, text):
        self.notices.append(text)

    def call(self, outcome_at, persistence, timeout=None):
        def attempt():
            self.tries.append(self.now)
            if isinstance(outcome := outcome_at(self.now), Exception):
                raise outcome
            return outcome

        def wait(seconds):
            self.now += max(seconds, 1e-6)

        return Retries(self, timeout).call(attempt, persistence, wait)


@pytest.fixture
def caller(monkeypatch):
    caller = Caller()
    monkeypatch.setattr(retries, "time", SimpleNamespace(monotonic=lambda: caller.now))
    return caller


@pytest.mark.parametrize(("outage", "notices"), [(1, []), (900, ["busy; trying again"])])
def test_an_outage_is_waited_out_and_told_of_once(caller, outage, notices):
    assert caller.call(lambda now: BUSY if now < outage else 7, retries.FOLLOWING) == 7
    assert caller.notices == notices
    assert caller.now <= outage + 5 and len(caller.tries) < 10 + outage / 2.5


@pytest.mark.parametrize(
    ("outcome_at", "persistence", "timeout", "end", "message"),
    [
        (lambda _: BUSY, Persistence(100), None, 100, "^busy"),
        (lambda _: BUSY, Persistence(100), 40, 40, "^timed out after 40 s: busy"),
        (lambda _: BUSY, Persistence(100), 0.01, 3, "^timed out"),
        (lambda _: REFUSED, Persistence(100), None, 0, "^refused"),
        (lambda _: REFUSED, Persistence(100, 20), None, 20, "^refused"),
        (lambda now: BUSY if 10 < now < 30 else REFUSED, Persistence(100, 20), None, 52.5, "^ref"),
    ],
)
def test_when_it_gives_up(caller, outcome_at, persistence, timeout, end, message):
    with pytest.raises(OutOfTouchError, match=message):
        caller.call(outcome_at, persistence, timeout)
    assert caller.now == pytest.approx(end, abs=2.5 if end % 1 else 0.01)


def test_a_wish_to_be_left_alone_is_heeded(caller):
    caller.call(lambda now: now or CallError("busy", True, pause_seconds=12), Persistence(100))
    assert caller.tries == [0, 12]
