"""Where the token is kept."""

import pwd
from pathlib import Path

import pytest

from matchcover import InputError
from matchcover.nodes.links import keys


@pytest.fixture(autouse=True)
def bare_environment(monkeypatch):
    for name in ("HOME", "XDG_CONFIG_HOME", keys.TOKEN_VARIABLE, keys.TOKEN_FILE_VARIABLE):
        monkeypatch.delenv(name, raising=False)


def test_with_no_home_folder_the_token_needs_another_place(monkeypatch):
    monkeypatch.setattr(pwd, "getpwuid", {}.__getitem__)
    with pytest.raises(InputError, match=r"no home folder .* --token-file"):
        keys.token_path(None)
    monkeypatch.setenv("HOME", "")
    with pytest.raises(InputError, match="no home folder"):
        keys.token_path(None)
    assert keys.token_path(Path("token")) == Path("token")
    monkeypatch.setenv(keys.TOKEN_VARIABLE, "secret")
    assert keys.token_path(None) is None


def test_a_tilde_that_no_shell_expanded_means_home(monkeypatch):
    monkeypatch.setenv("HOME", "/home/me")
    assert keys.token_path(Path("~/given")) == Path("/home/me/given")
    monkeypatch.setenv("XDG_CONFIG_HOME", "~/etc")
    assert keys.token_path(None) == Path("/home/me/etc/matchcover/token")
    monkeypatch.setenv(keys.TOKEN_FILE_VARIABLE, "~/named")
    assert keys.token_path(None) == Path("/home/me/named")
