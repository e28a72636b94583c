import pytest

from matchcover import InputError
from matchcover.agents.events import Trouble
from matchcover.agents.peers import PeersFile, parse

PLAIN = "b 10.0.0.2:7411\nSão Paulo [fe80::1%eth0]:80\nc#1 c.example:7411\n"
PEERS = {"b": "10.0.0.2:7411", "São Paulo": "[fe80::1%eth0]:80", "c#1": "c.example:7411"}


def spelt(peers):
    return {name: str(address) for name, address in peers.items()}


@pytest.mark.parametrize(
    "data",
    [
        PLAIN.encode(),
        PLAIN.rstrip().encode(),
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace("\n", "\r").encode(),
        PLAIN.encode("utf-16"),
        PLAIN.replace("b ", " b\t \t").replace("\n", "  # why\n\n#d d:1\n").encode(),
        (2 * PLAIN).encode(),
    ],
)
def test_a_file_is_read_however_it_was_saved(data):
    assert spelt(parse(data, "peers")) == PEERS


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        (b"d", "expected NAME HOST:PORT, not 'd'"),
        (b"d:7411", "expected NAME HOST:PORT"),
        (b"d d:1 e e:2", "expected NAME HOST:PORT"),
        (b"d 10.0.0.", "'10.0.0.' is not HOST:PORT"),
        (b"d d:0", "is not HOST:PORT"),
        (b"d d:65536", "is not HOST:PORT"),
        (b"d ::1:80", "is not HOST:PORT"),
        (b"d d,e:80", "is not a host name"),
        (b"b 10.0.0.3:7411", "'b' is listed already, at 10.0.0.2:7411"),
        (b"\xe9 d:1", "not UTF-8"),
        (b"d\x00 d:1", "can't name an agent"),
        (b"d" * 300 + b" d:1", "longer than 255 bytes"),
    ],
)
def test_a_wrong_line_is_named(line, complaint):
    with pytest.raises(InputError, match=r"^peers, line 4: ") as caught:
        parse(PLAIN.encode() + line, "peers")
    assert complaint in str(caught.value)


class Watched:
    def __init__(self, path):
        path.write_text(PLAIN)
        self.warnings, self.now = [], 0.0
        self.file = PeersFile(path, self.hear, self.now)

    def hear(self, event):
        self.warnings += [str(event)] * isinstance(event.kind, Trouble)

    def changes_in(self, seconds):
        changes, end = 0, self.now + seconds
        while self.file.due <= end:
            changes += self.file.poll(self.file.due)
        self.now = end
        return changes


def test_a_wrong_or_missing_file_keeps_the_last_good_one_and_is_reported_once(tmp_path):
    watched = Watched(path := tmp_path / "peers")
    path.write_text("b 10.0.0.2:7411\nc 10.0.")
    assert watched.changes_in(10) == 0
    path.unlink()
    assert watched.changes_in(10) == 0
    path.mkdir()
    assert watched.changes_in(10) == 0
    assert spelt(watched.file.peers) == PEERS
    for warning, reason in zip(watched.warnings, ["line 2", "No such", "regular"], strict=True):
        assert reason in warning and warning.endswith("keeping the last good list")
    path.rmdir()
    path.write_text("d d:1\n")
    assert watched.changes_in(0.4) == 1 and spelt(watched.file.peers) == {"d": "d:1"}


@pytest.mark.parametrize("half", ["", "b 10.0.0.2:74"])
def test_a_file_that_may_be_half_written_is_given_time(tmp_path, half):
    watched = Watched(path := tmp_path / "peers")
    path.write_text(half)
    assert watched.changes_in(0.9) == 0
    path.write_text(PLAIN)
    assert watched.changes_in(5) == 0
    path.write_text(half)
    assert watched.changes_in(1.5) == 1 and watched.warnings == []
