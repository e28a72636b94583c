"""`--discover`: its announcements, and real agents in namespaces with a veth pair for each link."""

import contextlib
import json

import pytest
from agents.schedules import weighted
from docker_support import wait_until
from support import COMMAND

from matchcover.agents.network.discovery import Announcement, sign, verified
from matchcover.base.errors import PeerError
from matchcover.testing import UnavailableError
from matchcover.testing.harness.firewall import NetworkHost
from matchcover.testing.harness.namespaces import configure, new_namespace
from matchcover.testing.harness.programs import Process, call

HELLO = Announcement("é", 7, 7411)


def test_an_announcement_holds_only_with_its_token_address_and_every_byte():
    datagram = sign(HELLO, "fe80::1", b"token")
    assert verified(datagram, "fe80::1", [b"other", b"token"]) == HELLO
    assert verified(b"another program's", "fe80::1", [b"token"]) is None
    false = [(datagram, "fe80::2", b"token"), (datagram, "fe80::1", b"other")]
    for at in range(datagram.index(b"\n") + 1, len(datagram)):
        flipped = datagram[:at] + bytes([datagram[at] ^ 1]) + datagram[at + 1 :]
        false += [(flipped, "fe80::1", b"token"), (datagram[:at], "fe80::1", b"token")]
    for datagram, source, token in false:
        with pytest.raises(PeerError):
            verified(datagram, source, [token])


def test_the_cover_mends_when_a_cable_is_pulled_or_an_agent_killed(launch):
    edges = ["ab", "bc", "ca", "cd", "de", "ef", "fd"]  # Two triangles, and a bridge.
    agents = launch(weighted(edges, a=5, b=6, c=9, d=8, e=3, f=4), "namespaces")
    whole = agents.settle()
    said = json.loads(agents.status("a", "--json").stdout)  # It can reach only the first.
    assert set(said["cover"]) == whole and said["graph"]["edges"] == 7

    agents.cut("c", "d")
    assert agents.settle() != whole
    assert "3 agents and 3 links, all settled" in agents.status("f").stdout
    agents.connect("c", "d")
    assert agents.settle() == whole

    agents.kill("e")
    assert {"d", "f"} <= agents.settle()
    assert agents.state("f")["neighbours"] == ["d", "e"] and agents.state("f")["silent"] == ["e"]
    agents.start("e")
    assert agents.settle() == whole


def discovered_by_first(folder):
    """A neighbour can dial, and the two settle, before its own announcement has been heard."""
    files = folder.glob("agent0.*.memory")
    return {link[0] for file in files for link in json.loads(file.read_text())["links"]}


def test_a_link_stays_watched_while_its_neighbour_is_away_until_the_cable_is_out(launch, tmp_path):
    agents = launch(weighted(["ab", "ac"], a=1, b=9, c=9), "namespaces", patience=2)
    assert agents.settle() == {"a"}
    wait_until(lambda: discovered_by_first(tmp_path) == {"b", "c"})
    calls = tmp_path / "calls.log"
    at_start = len(calls.read_text())  # It is outside for a while if the others are slow to start.
    assert agents.stop("b") == agents.stop("c") == 0
    assert agents.settle() == {"a"}
    agents.kill("a")
    agents.start("a")
    assert agents.settle() == {"a"} and agents.state("a")["silent"] == ["b", "c"]

    (tmp_path / "token").write_text("another")
    agents.start("b", flags=[f"--token-file={tmp_path / 'token'}"])
    agents.programs["a"].expect("it has another token")
    assert agents.status("a").returncode == 3
    agents.stop("b")
    agents.cut("a", "c")
    assert agents.settle() == {"a"} and agents.state("a")["neighbours"] == ["b"]
    assert "outside a" not in calls.read_text()[at_start:]
    assert agents.command("a", "forget", "b").returncode == 0
    agents.programs["a"].expect("'b' is forgotten(.|\n)*a: outside")


def test_an_agent_stays_inside_until_a_new_interface_can_find_neighbours(stack, tmp_path):
    try:
        host = NetworkHost(new_namespace(stack), "")
    except UnavailableError as error:
        pytest.skip(str(error))
    # Three probes for a duplicate keep the address from use for three to four seconds.
    probes = "echo 3 > /proc/sys/net/ipv6/conf/default/dad_transmits"
    call([*host.command_prefix, "sh", "-c", probes])
    configure(host, "link add eth up type veth peer name far", "link set far up")
    flags = ["--name=a", "--weight=1", "--listen=[::]:7411", "--patience=1", "--discover=eth"]
    variables = {"MATCHCOVER_TOKEN": "one", "XDG_STATE_HOME": str(tmp_path)}
    program = Process([*host.command_prefix, *COMMAND, "agent", *flags], variables, tmp_path / "a")
    stack.callback(program.kill)
    program.expect("a: outside")
    addresses = call([*host.command_prefix, "ip", "address", "show", "eth"])
    assert "fe80::" in addresses and "tentative" not in addresses


def test_only_the_named_interface_counts_even_once_it_has_been_made_anew(tmp_path):
    with contextlib.ExitStack() as stack:
        try:
            hosts = {name: NetworkHost(new_namespace(stack), "") for name in ("a", "b", "c", "d")}
        except UnavailableError as error:
            pytest.skip(str(error))

        def cable(name):
            peer = f"peer name eth netns {hosts[name].namespace}"
            configure(hosts["a"], f"link add to-{name} up type veth {peer}")
            configure(hosts[name], "link set eth up")

        def start(name, token, *interfaces):
            flags = [f"--name={name}", "--weight=1", "--listen=[::]:7411", "--patience=2"]
            flags += [f"--discover={interface}" for interface in interfaces]
            command = [*hosts[name].command_prefix, *COMMAND, "agent", *flags]
            variables = {"MATCHCOVER_TOKEN": token, "XDG_STATE_HOME": str(tmp_path)}
            program = Process(command, variables, tmp_path / name)
            stack.callback(program.kill)
            return program

        for name in "bcd":
            cable(name)
        unnamed, _ = start("c", "one", "eth"), start("d", "two", "eth")
        unnamed.expect("outside")
        a, _ = start("a", "one", "to-b", "to-d"), start("b", "one", "eth")
        a.expect("'b' is linked")
        a.expect(r"ignoring the agent at fe80::.*%to-d: it has another token")
        configure(hosts["a"], "link delete to-b")
        a.expect("cannot announce on to-b")
        cable("b")
        a.expect(r"'b' is (silent|no longer)(.|\n)*'b' is linked")
        assert "'c'" not in a.text and "'a'" not in unnamed.text
