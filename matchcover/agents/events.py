"""What happens to an agent. The log puts each event into words, and the metrics count them."""

from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

from matchcover.base.text import quoted


class Notice(Enum):
    """The ordinary run of things. A value is the wording."""

    LISTENING = "listening on {detail}"
    SERVING = "serving metrics on {detail}"
    INSIDE = "inside"
    OUTSIDE = "outside"
    RECOVERED = "the monitor works again"
    LINKED = "{neighbour} is linked"
    LINK_COVERED = "{neighbour} {detail}, so the link is covered from here"
    LINK_LOST = "{neighbour} {detail}"
    PEERS_CHANGED = "the peers file now lists {detail}"
    RELOADED = "reloaded: {detail}"
    PARTLY_RELOADED = "after the failed reload: {detail}"
    DRAINING = "draining"
    UNDRAINED = "no longer drained"
    STOPPING = "stopping, once the neighbours' monitors are up"
    STOPPED = "stopped"


class Trouble(Enum):
    """What an operator should look into. A value is the wording."""

    COMMAND_FAILED = "{detail}; it will be tried again"
    CHECK_FAILED = "{detail}; starting the monitor again"
    FAILING = "the monitor is failing, so the neighbours take over until it recovers"
    BARE_LINK = "a link is bare: this agent has no monitor, and {neighbour} {detail}"
    STOPPED_EARLY = "stopping with no neighbour's monitor on some links: {detail}"
    FLAPPING = (
        "the link to {neighbour} is flapping: this agent stays inside until it has gone {detail} "
        "without a loss"
    )
    REFUSED = "refused {neighbour}: {detail}"
    REJECTED = "no link to {neighbour}: {detail}"
    NAMESAKE = "two agents are named {neighbour}: the other is at {detail}"
    BAD_FRAME = "dropped a frame from a peer: {detail}"
    SELF_LOOP = "{detail} lists this agent: that is a self-loop, so it stays inside"
    BAD_PEERS = "{detail}; keeping the last good list"
    BAD_RELOAD = "{detail}"
    NEEDS_RESTART = "a change of {detail} takes effect only at the next start"
    NEW_TOKEN = (
        "there was no token file at {detail}, so it was created, with a new token. Only agents "
        "with a copy of it can link to this one"
    )
    OVERRIDDEN = "the command line overrides {detail} in the config file"
    BAD_MEMORY = "{detail}; starting with no remembered link or drain"
    NETWORK = "{detail}"
    STORAGE = "{detail}; it will be written as soon as it can be"


class Event(NamedTuple):
    kind: Notice | Trouble
    neighbour: str = ""
    detail: str = ""

    def __str__(self) -> str:
        wording: str = self.kind.value
        return wording.format(neighbour=quoted(self.neighbour), detail=self.detail)


Emit = Callable[[Event], None]
