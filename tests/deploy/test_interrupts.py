import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from matchcover.deploy.interrupts import uninterrupted


@pytest.fixture(params=[signal.SIGINT, signal.SIGTERM, signal.SIGHUP], ids=lambda stop: stop.name)
def stop(request):
    before = signal.signal(request.param, signal.default_int_handler)
    yield request.param
    signal.signal(request.param, before)


def test_interrupts_wait_for_the_end_of_the_block(stop):
    steps = []
    with pytest.raises(KeyboardInterrupt), uninterrupted():
        for step in range(2):
            signal.raise_signal(stop)
            steps.append(step)
    assert steps == [0, 1]
    assert signal.getsignal(stop) is signal.default_int_handler


def test_a_handler_that_raises_nothing_runs_at_once(stop):
    heard = []
    signal.signal(stop, lambda number, _: heard.append(number))
    with uninterrupted():
        signal.raise_signal(stop)
        assert heard == [stop]


def test_an_ignored_signal_stays_ignored(stop):
    signal.signal(stop, signal.SIG_IGN)
    with uninterrupted():
        assert signal.getsignal(stop) is signal.SIG_IGN


def test_it_serves_any_thread():
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(uninterrupted()(len), "abc").result() == 3
