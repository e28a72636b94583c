"""The options of `matchcover agent`, from its flags and its config file."""

import math
import signal
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, get_args

from matchcover.agents.messages import Role
from matchcover.agents.peers import read_small_file, to_text
from matchcover.agents.profile import PATIENCE_SECONDS, Profile
from matchcover.base.errors import InputError
from matchcover.base.files import identity
from matchcover.base.text import quoted
from matchcover.nodes.links.joining import parse_address

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
RELOADED = ("weight", "role", "label", "peers", "token_file")  # The rest need a restart.


class AgentConfig(NamedTuple):
    """A field is named as its option is."""

    name: str
    weight: int
    listen: str
    role: Role = "auto"
    label: str = ""
    peers: Path | None = None
    discover: tuple[str, ...] = ()
    state: Path | None = None
    on_change: str | None = None
    on_change_timeout: float = 10
    check: str | None = None
    check_interval: float = 5
    stop_timeout: float = 15
    metrics: str | None = None
    seed: int = 0
    refine: str = "quick"
    patience: float = PATIENCE_SECONDS
    token_file: Path | None = None
    quiet: bool = False

    @property
    def profile(self) -> Profile:
        return Profile(*(getattr(self, key.removesuffix("_seconds")) for key in Profile._fields))


def flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def load(flags: Mapping[str, Any], path: Path | None) -> tuple[AgentConfig, list[str]]:
    """`flags` has those that were given, as in JSON. Also returns the file's keys that they
    override. Raises `InputError` unless all is right."""
    stored = {} if path is None else _read(path)
    given = {key: _converted(key, value, Path()) for key, value in flags.items()}
    for key in AgentConfig._fields:
        if key not in {*stored, *given, *AgentConfig._field_defaults}:
            raise InputError(f"give {flag(key)}, or set {key} in {path or 'a --config file'}")
    config = AgentConfig(**stored | given)
    _check(config, path)
    return config, [key for key in given if stored.get(key, given[key]) != given[key]]


def _check(config: AgentConfig, path: Path | None) -> None:
    config.profile.check()
    for address in filter(None, [config.listen, config.metrics]):
        parse_address(address, lowest_port=0)
    for key in ("on_change_timeout", "check_interval"):
        if not 0 < getattr(config, key) < math.inf:
            raise InputError(f"{flag(key)} must be a positive number of seconds")
    if not 0 <= config.stop_timeout < math.inf:
        raise InputError("--stop-timeout must be a number of seconds, 0 or more")
    inputs = map(identity, filter(None, [config.peers, config.token_file, path]))
    if config.state is not None and identity(config.state) in inputs:
        raise InputError(f"cannot write {config.state}: it is also an input")


def _read(path: Path) -> dict[str, Any]:
    import difflib  # Only an agent with a config file spends memory on these.
    import tomllib

    try:
        text = to_text(read_small_file(path))
        if "\ufffd" in text:
            raise InputError("this is not UTF-8 text")
        settings = {}
        for spelling, value in tomllib.loads(text).items():
            key = spelling.replace("-", "_")
            if key not in AgentConfig._fields:
                near = difflib.get_close_matches(key, AgentConfig._fields, 1)
                hint = f"; did you mean {flag(near[0])[2:]}?" if near else ""
                raise InputError(f"there is no option {quoted(spelling)}{hint}")
            if key in settings:
                raise InputError(f"{spelling} is set twice")
            settings[key] = _converted(key, value, path.parent)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (InputError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    return settings


def _converted(key: str, value: Any, folder: Path) -> Any:
    """A path is taken from `folder`."""
    kind = AgentConfig.__annotations__[key]
    if kind in (bool, int, float):
        if type(value) is kind or (kind, type(value)) == (float, int):
            return kind(value)
        what = {bool: "true or false", int: "a whole number", float: "a number"}[kind]
        raise InputError(f"{flag(key)[2:]} must be {what}, with no quotes")
    words = value if key == "discover" and isinstance(value, list) else [value]
    if not all(isinstance(word, str) and "\0" not in word for word in words):
        what = "a file's name" if Path in get_args(kind) else "text"
        raise InputError(f"{flag(key)[2:]} must be {what}, in quotes")
    if key == "discover":
        return tuple(dict.fromkeys(words))
    if Path in get_args(kind):
        return Path(value) if value.startswith("~") and key == "token_file" else folder / value
    return value
