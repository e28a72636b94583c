"""When a link sends a message again, and when it need not."""

import pytest

from matchcover.nodes import wire
from matchcover.nodes.links.delivery import Links
from matchcover.nodes.messages import Address, Peer, Timing

PEER = Peer(1, b"", Address("127.0.0.1", 1, b""), dial=False, send_key=b"us", receive_key=b"them")


class Wire(list):
    """Keeps the payloads that were sent, and loses them."""

    def send(self, route, frame):
        if len(message := wire.loads(frame)) == 2:
            self.append(message[1])
        return len(frame)

    def dial(self, address):
        return b"dialled"


def ask(links, route=b"first"):
    links.on_frame(route, wire.dumps([PEER.receive_key, 0, 0, True]))


@pytest.fixture
def linked():
    sent = Wire()
    links = Links(sent, Timing(), on_rewind=pytest.fail)
    links.introduce([PEER], now=0)
    ask(links)
    links.send(PEER.block, 7)
    return links, sent


def test_questions_that_queued_during_a_long_round_bring_no_copy(linked):
    links, sent = linked
    links.check(set(), now=10)
    for _ in range(4):
        ask(links)
    assert sent == [7]


def test_a_message_that_is_still_missed_later_is_sent_again_once(linked):
    links, sent = linked
    links.check(set(), now=0.5)
    links.check(set(), now=1)
    ask(links)
    ask(links)
    assert sent == [7, 7]
    assert links.traffic().resent_messages == 1


def test_a_new_connection_is_sent_the_message_at_once(linked):
    links, sent = linked
    ask(links, route=b"second")
    assert sent == [7, 7]


def test_what_was_in_flight_on_a_connection_that_is_redialled_is_sent_again_at_once(linked):
    links, sent = linked
    for now in (0, 1):
        links.check({PEER.block}, now)
    links.send(PEER.block, 8)
    links.check({PEER.block}, now=2 + Timing().redial_seconds)
    ask(links, route=b"dialled")
    assert sent == [7, 8, 7, 8]


def test_an_aside_is_heard_only_from_a_known_peer_and_is_no_rounds_message(linked):
    links, _ = linked
    heard = []
    links.on_aside = lambda *aside: heard.append(aside)
    links.on_frame(b"stranger", wire.dumps([b"tag", b"forged"]))
    links.on_frame(b"first", wire.dumps([b"tag", b"claims"]))
    assert heard == [(PEER.block, b"tag", b"claims")]
    assert not links.inbox(PEER.block)
