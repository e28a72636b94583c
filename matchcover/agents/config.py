"""The options of `matchcover agent`."""

import json
import math
import signal
from pathlib import Path
from typing import NamedTuple

from matchcover.agents.profile import Profile
from matchcover.base.errors import InputError
from matchcover.base.files import check_writable, identity

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class AgentConfig(NamedTuple):
    profile: Profile
    listen: str
    peers: Path | None
    interfaces: list[str]
    state: Path | None
    command: str | None
    command_seconds: float
    token_file: Path | None
    quiet: bool

    def to_json(self) -> str:
        return json.dumps(self._asdict(), default=str)

    @staticmethod
    def from_json(text: str) -> "AgentConfig":
        fields = json.loads(text)
        for name in ("peers", "state", "token_file"):
            fields[name] = fields[name] and Path(fields[name])
        return AgentConfig(**fields | {"profile": Profile(*fields["profile"])})

    def check(self) -> None:
        self.profile.check()
        if not 0 < self.command_seconds < math.inf:
            raise InputError("the command's timeout must be a positive number of seconds")
        if self.state is not None:
            check_writable(self.state)
            if identity(self.state) in map(identity, filter(None, [self.peers, self.token_file])):
                raise InputError(f"cannot write {self.state}: it is also an input")
