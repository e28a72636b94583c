"""The join token, and the keys that follow from it."""

import contextlib
import hashlib
import os
from pathlib import Path

import zmq
from zmq.utils import z85

from matchcover.base.errors import InputError

TOKEN_VARIABLE = "MATCHCOVER_TOKEN"
TOKEN_FILE_VARIABLE = "MATCHCOVER_TOKEN_FILE"


def derive(secret: bytes, purpose: bytes, size: int = 16) -> bytes:
    """A keyed hash. Knowing some of its values tells nothing of the secret or of the others."""
    key = hashlib.blake2b(secret).digest()
    return hashlib.blake2b(purpose, key=key, digest_size=size).digest()


def proof(token: bytes, node: bytes) -> bytes:
    return derive(token, b"node " + node)


def coordinator_keypair(token: bytes) -> tuple[bytes, bytes]:
    """The coordinator's public and secret CURVE keys."""
    secret = z85.encode(derive(token, b"coordinator", 32))
    return zmq.curve_public(secret), secret


def token_path(given: Path | None) -> Path | None:
    """The file to take the token from, or None if the environment holds the token itself."""
    if given is not None:
        return _expanded(given)
    if os.environ.get(TOKEN_VARIABLE, "").strip():
        return None
    if named := os.environ.get(TOKEN_FILE_VARIABLE):
        return _expanded(Path(named))
    return _expanded(Path(os.environ.get("XDG_CONFIG_HOME") or "~/.config", "matchcover", "token"))


def _expanded(path: Path) -> Path:
    """A shell leaves the `~` in `--token-file=~/token`, and it must never become a folder."""
    has_no_home = path.parts[:1] == ("~",) and os.environ.get("HOME") == ""
    if not has_no_home:
        with contextlib.suppress(RuntimeError):
            return path.expanduser()
    raise InputError(
        f"there is no home folder for the token file {path}. "
        f"Name another with --token-file, or set {TOKEN_VARIABLE}"
    )


def read_token(path: Path | None, whose: str = "the coordinator's") -> bytes:
    if path is None:
        return os.fsencode(os.environ[TOKEN_VARIABLE].strip())
    try:
        token = path.read_bytes().removeprefix(b"\xef\xbb\xbf").strip()
    except OSError as error:
        raise InputError(
            f"cannot read the join token from {path}: {error.strerror}. Copy {whose} "
            f"token file there, name it with --token-file, or set {TOKEN_VARIABLE}"
        ) from None
    if not token:
        raise InputError(f"the token file {path} is empty")
    return token


def ensure_token(path: Path | None) -> bytes:
    """The token, which is first made and stored, for its owner alone, if `path` doesn't exist."""
    if path is not None and not os.path.lexists(path):
        draft = path.with_name(f".{path.name}.{os.urandom(6).hex()}")
        try:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            draft.touch(mode=0o600, exist_ok=False)
            draft.write_text(os.urandom(32).hex() + "\n")
            try:
                os.link(draft, path)  # Unlike a rename, it never replaces another's token.
            except FileExistsError:
                pass
            finally:
                draft.unlink()
        except OSError as error:
            raise InputError(
                f"cannot create the token file {path}: {error.strerror}. "
                f"Name another with --token-file, or set {TOKEN_VARIABLE}"
            ) from None
    return read_token(path)
