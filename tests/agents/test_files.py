"""The config file, and the file of what an agent remembers."""

from pathlib import Path

import pytest

from matchcover import InputError
from matchcover.agents.agent import Memory
from matchcover.agents.config import AgentConfig, load
from matchcover.agents.links.cables import Cable
from matchcover.agents.memory import MemoryFile
from matchcover.cli.agents import agent

LEAST = 'name = "oslo"\nweight = 12\nlisten = "0.0.0.0:7411"\n'
CABLE, HARDWARE = Cable("bergen", "eth1", "[fe80::1]:7411"), {"eth1": "aa:bb"}


def loaded(folder, text, encoding="utf-8", **flags):
    (folder / "agent.toml").write_text(text, encoding)
    return load(flags, folder / "agent.toml")


def test_every_option_of_the_command_is_a_key():
    assert set(agent.__kwdefaults__) == {*AgentConfig._fields, "config"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_keys_take_either_spelling_and_paths_start_at_the_file(tmp_path, encoding):
    more = 'on-change = "x"\r\ncheck_interval = 2\ndiscover = "eth1"\npeers = "p"\nstate = "/s"\n'
    config, _ = loaded(tmp_path, LEAST + more, encoding)
    assert (config.on_change, config.check_interval, config.discover) == ("x", 2, ("eth1",))
    assert (config.weight, config.peers, config.state) == (12, tmp_path / "p", Path("/s"))


def test_a_flag_overrides_the_file_and_that_is_told(tmp_path):
    config, overridden = loaded(tmp_path, LEAST, weight=0, name="oslo", peers="p")
    assert (config.weight, config.peers, overridden) == (0, Path("p"), ["weight"])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "give --name, or set name in"),
        (LEAST + "wieght = 3", "no option 'wieght'; did you mean weight"),
        (LEAST + "[agent]\nseed = 3", "no option 'agent'"),
        (LEAST + "seed = ", r"agent\.toml: .*end of document"),
        (LEAST + "role = forbidden", r"agent\.toml: .*line 4"),
        (LEAST + 'on-change = "a"\non_change = "b"', "on_change is set twice"),
        (LEAST + 'peers = ["a b:1"]', "peers must be a file's name"),
        (LEAST + 'check = "a\\u0000"', "check must be text"),
        (LEAST + "patience = true", "patience must be a number"),
        (LEAST + "patience = nan", "patience must be a number"),
        (LEAST + 'state = "agent.toml"', "it is also an input"),
        (LEAST.replace("12", '"12"'), "weight must be a whole number"),
        (LEAST.replace("12", "1.5"), "weight must be a whole number"),
    ],
)
def test_a_wrong_config_is_refused_with_the_reason(tmp_path, text, complaint):
    with pytest.raises(InputError, match=complaint):
        loaded(tmp_path, text)


def test_beside_the_state_file_all_is_remembered_that_is_still_discovered_on(tmp_path):
    def file(hardware, name="oslo"):
        return MemoryFile(tmp_path / "state.json", name, hardware, pytest.fail)

    file(HARDWARE).write(Memory(True, [CABLE]))
    assert file({"eth1": "a new card"}).read() == (True, [CABLE])
    assert file({"eth2": "aa:bb"}).read() == (True, [])
    assert file(HARDWARE, "renamed").read() == (False, [CABLE])


def test_with_no_state_file_only_the_same_hardware_s_links_are(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    MemoryFile(None, "listing only", {}, pytest.fail).write(Memory(True, []))
    assert not list(tmp_path.iterdir())
    MemoryFile(None, "a/b", HARDWARE, pytest.fail).write(Memory(True, [CABLE]))
    assert MemoryFile(None, "a/b", HARDWARE, pytest.fail).read() == (False, [CABLE])
    assert MemoryFile(None, "a/b", {"eth1": "cc:dd"}, pytest.fail).read() == (False, [])


@pytest.mark.parametrize(
    "content",
    ["", "[]", '{"format": 2}', '{"format": 1, "name": "a", "drained": false, "links": [[1]]}'],
)
def test_a_damaged_memory_is_a_warning(tmp_path, content):
    (tmp_path / "s.memory").write_text(content)
    events = []
    assert MemoryFile(tmp_path / "s", "a", HARDWARE, events.append).read() == (False, [])
    assert "starting with no remembered link" in str(*events)


def test_a_memory_that_could_not_be_written_is_written_later(tmp_path):
    (obstacle := tmp_path / "s.memory").mkdir()
    events = []
    file = MemoryFile(tmp_path / "s", "a", HARDWARE, events.append)
    file.write(Memory(True, []))
    obstacle.rmdir()
    file.retry()
    assert file.read().drained and "cannot write" in str(*events)
