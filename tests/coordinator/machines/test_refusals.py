"""A node that can't take part is told why, and the run goes on."""

import sys

import pytest
from support import COMMAND

from matchcover import InputError
from matchcover.nodes.links import keys
from matchcover.nodes.links.joining import parse_address
from matchcover.testing.harness.namespaces import configure

AS_VERSION_99 = """
from matchcover.nodes import __main__, messages
messages.PROTOCOL = 99
raise SystemExit(__main__.main())
"""


def assert_refused(node, cause, code=1):
    assert node.wait() == code, node.text
    assert cause in node.text


def test_each_refusal_names_its_cause_and_leaves_the_run_unharmed(site):
    coordinator, alder = site.coordinator(), site.node("--vertex=alder")
    alder.expect("joined")
    other_version = [sys.executable, "-P", "-c", AS_VERSION_99, f"--join={site.address}"]
    refused = {
        "the graph has no vertex 'elm'": site.node("--vertex=elm"),
        "no such block": site.node("--block=4"),
        "vertex 'alder' is already claimed, by the live process": site.node("--vertex=alder"),
        "the node speaks protocol version 99": site.run(*other_version),
    }
    wrong_token = site.node(MATCHCOVER_TOKEN="another run's token")
    for cause, node in refused.items():
        assert_refused(node, cause)
        coordinator.expect(f"^refused a node: {cause}")
    assert_refused(wrong_token, "the join token is wrong")
    assert site.finish(coordinator, alder, site.node("--count=3"))["restarts"] == 0


def test_a_surplus_node(site):
    host = site.switch().add_host()
    there = {"join": f"{host.ip}:7411", "host": host}
    coordinator = site.coordinator("--workers=2", listen=there["join"], host=host)
    # The run can't end, though its nodes are alive, until this address comes into being.
    nodes = site.node("--count=2", "--advertise=10.99.0.1", **there)
    nodes.expect("(?s)(started.*){2}")
    assert_refused(site.node(**there), "this node is surplus: the run has all its 2 nodes")
    configure(host, "address add 10.99.0.1/32 dev eth0")
    site.finish(coordinator, nodes)


def test_a_named_vertex_in_a_run_of_workers(site):
    site.coordinator("--workers=2")
    assert_refused(site.node("--vertex=alder"), "this run has 2 blocks")


def test_a_node_of_an_earlier_run_with_other_options(site):
    earlier = site.coordinator("--workers=2", "--algorithm=matching")
    held, stale = site.node(MATCHCOVER_BREAK="started"), site.node()
    held.expect("break started")
    stale.expect("started")
    earlier.kill()
    held.kill()
    coordinator = site.coordinator()
    assert_refused(stale, "this node belongs to another run")
    site.finish(coordinator, site.node("--count=4"))


def test_no_token_and_a_taken_port(site):
    site.coordinator()
    tokenless = site.node(MATCHCOVER_TOKEN="")
    second = site.run(*COMMAND, "coordinator", site.expected.graph, f"--listen={site.address}")
    assert_refused(tokenless, "cannot read the join token from", code=2)
    assert_refused(second, f"cannot listen on {site.address}: Address already in use", code=2)


@pytest.mark.parametrize(
    ("text", "address"),
    [("head:7411", ("head", 7411)), ("[::1]:80", ("::1", 80)), ("tcp://h:1", ("h", 1))],
)
def test_addresses_that_parse(text, address):
    assert parse_address(text) == address


@pytest.mark.parametrize("text", ["head", ":1", "[]:1", "h:", "h:0", "h:65536", "h:x", "::1:7411"])
def test_addresses_that_do_not(text):
    with pytest.raises(InputError, match="is not HOST:PORT"):
        parse_address(text)


def test_a_token_file_is_drawn_once_and_survives_an_editor(tmp_path):
    path = tmp_path / "new" / "token"
    token = keys.ensure_token(path)
    assert len(token) == 64
    assert keys.ensure_token(path) == token != keys.ensure_token(tmp_path / "other")
    path.write_bytes(b"\xef\xbb\xbf" + token + b"\r\n")
    assert keys.read_token(path) == token
    path.write_text("\n")
    with pytest.raises(InputError, match="is empty"):
        keys.ensure_token(path)
