"""The peers file: `NAME HOST:PORT` on each line, read again whenever it changes."""

import codecs
import errno
import math
import re
from pathlib import Path

from matchcover.agents.events import Emit, Event, Notice, Trouble
from matchcover.agents.profile import check_name
from matchcover.base.errors import InputError
from matchcover.base.text import counted, quoted
from matchcover.nodes.links.joining import parse_address
from matchcover.nodes.messages import Address

# A file that is being written must not be taken for the whole list. So a change is taken once the
# content has stayed the same for a while, or for longer if it is empty or stops in mid-line. These
# are round figures, which weigh that risk against how soon an edit takes effect.
_POLL_SECONDS, _UNCHANGED_SECONDS, _UNFINISHED_SECONDS = 0.25, 0.1, 1.0
_MAX_BYTES = 1 << 20  # All of it is read at every poll.
_HOST = re.compile(r"[\w.:%-]+")

Peers = dict[str, Address]


def read_small_file(path: Path) -> bytes:
    """Raises `OSError`, also for what would hold the agent up, such as a pipe."""
    if path.exists() and not path.is_file():
        raise OSError(errno.EINVAL, "it is not a regular file")
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    if len(data) > _MAX_BYTES:
        raise OSError(errno.EFBIG, "it is larger than 1 MB")
    return data


def to_text(data: bytes) -> str:
    """As any editor may have saved it. What isn't text becomes U+FFFD."""
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return re.sub("\r\n?", "\n", data.decode("utf-16" if wide else "utf-8-sig", errors="replace"))


def parse(data: bytes, source: str) -> Peers:
    """Raises `InputError`, naming the line, unless all of it is right."""
    peers: Peers = {}
    for number, line in enumerate(to_text(data).split("\n"), 1):
        if entry := re.sub(r"(^|\s)#.*", "", line).strip():
            try:
                name, address = _entry(entry)
                if peers.setdefault(name, address) != address:
                    raise InputError(f"{quoted(name)} is listed already, at {peers[name]}")
            except InputError as error:
                raise InputError(f"{source}, line {number}: {error}") from None
    return peers


def _entry(text: str) -> tuple[str, Address]:
    if "\ufffd" in text:
        raise InputError("this is not UTF-8 text")
    *name, where = text.rsplit(None, 1)
    if not name or re.search(r":\d+\s", name[0]):  # The latter is two lines run together.
        raise InputError(f"expected NAME HOST:PORT, not {quoted(text)}")
    host, port = parse_address(where)
    if not _HOST.fullmatch(host):
        raise InputError(f"{quoted(host)} is not a host name or an IP address")
    check_name(name[0])
    return name[0], Address(host, port, b"")


class PeersFile:
    """Raises `InputError` if the file is wrong to begin with, as there is none to fall back on.

    It compares contents, since times and sizes miss a quick edit, and change notifications miss
    swapped links and network file systems.
    """

    def __init__(self, path: Path, emit: Emit, now: float) -> None:
        self._path, self._emit = path, emit
        self._seen = self._taken = self._read()
        self.peers = self._parse(self._seen)
        self.due, self._take_at = now + _POLL_SECONDS, math.inf

    def poll(self, now: float) -> bool:
        """Returns whether `peers` has changed."""
        if now < self.due:
            return False
        content, before = self._read(), self.peers
        if content != self._seen:
            whole = isinstance(content, bytes) and content.rstrip(b"\0").endswith((b"\n", b"\r"))
            self._seen = content
            self._take_at = now + (_UNCHANGED_SECONDS if whole else _UNFINISHED_SECONDS)
        elif now >= self._take_at:
            self._take_at = math.inf
            if content != self._taken:
                self._take(content)
        self.due = min(now + _POLL_SECONDS, self._take_at)
        return self.peers != before

    def _take(self, content: bytes | str) -> None:
        self._taken = content
        try:
            self.peers = self._parse(content)
        except InputError as error:
            self._emit(Event(Trouble.BAD_PEERS, detail=str(error)))
        else:
            self._emit(Event(Notice.PEERS_CHANGED, detail=counted(len(self.peers), "peer")))

    def _parse(self, content: bytes | str) -> Peers:
        if isinstance(content, str):
            raise InputError(f"cannot read {self._path}: {content}")
        return parse(content, str(self._path))

    def _read(self) -> bytes | str:
        """The content, or why there is none."""
        try:
            return read_small_file(self._path)
        except OSError as error:
            return error.strerror or str(error)
