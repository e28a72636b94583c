"""Names with several addresses or none, and dead ports. Each host is a network namespace."""

import sys
from functools import partial

from support import COMMAND

from matchcover.testing.harness.programs import call

SILENT_NAME_SERVER = """
import socket
server = socket.socket(type=socket.SOCK_DGRAM)
server.bind(("127.0.0.1", 53))
print("ready", flush=True)
while server.recv(512):
    print("asked", flush=True)
"""
NOWHERE = "10.76.0.1"  # There is no route to it.


def silent_name_server(site, host):
    server = site.run(sys.executable, "-c", SILENT_NAME_SERVER, host=host)
    server.expect("ready")
    return server


def test_a_dead_name_server_silences_no_node(site):
    switch = site.switch()
    head, other = switch.add_host(), switch.add_host()
    servers, join = [silent_name_server(site, host) for host in (head, other)], f"{head.ip}:7411"
    coordinator = site.coordinator("--workers=2", "--patience=6", listen=join, host=head)
    # Block 0 dials first, and waits for the name for longer than the patience.
    first = site.node("--block=0", join=join, host=head, names=[])
    second = site.node("--block=1", "--advertise=other.test", join=join, host=other, names=[])
    site.finish(coordinator, first, second)
    assert all("asked" in server.text for server in servers)


def test_a_dead_name_server_does_not_outlast_the_timeout(site):
    silent_name_server(site, host := site.switch().add_host())
    node = site.node("--timeout=1", join="head.test:7411", host=host, names=[])
    assert node.wait(20) == 1
    assert "the name doesn't resolve" in node.text


def test_every_address_of_a_name_is_tried(site):
    switch = site.switch()
    silent, refusing, head, left, right = (switch.add_host() for _ in range(5))
    switch.unplug(silent)
    hosts = {"head": head, "left": left, "right": right}
    names = [(n, ip) for n, h in hosts.items() for ip in (NOWHERE, silent.ip, refusing.ip, h.ip)]
    coordinator = site.coordinator(listen="head:7411", host=head, names=names)
    nodes = [
        site.node("--count=2", f"--advertise={n}", join="head:7411", host=hosts[n], names=names)
        for n in ("left", "right")
    ]
    site.finish(coordinator, *nodes)
    assert "warning" not in coordinator.text


def test_an_address_at_which_another_program_answers_is_passed_over(site):
    switch = site.switch()
    stranger, hosts = switch.add_host(), {"left": switch.add_host(), "right": switch.add_host()}
    site.coordinator(listen="0.0.0.0:9000", host=stranger, MATCHCOVER_TOKEN="of another run")
    names = [(name, ip) for name, host in hosts.items() for ip in (stranger.ip, host.ip)]
    join = f"{hosts['left'].ip}:7411"
    coordinator = site.coordinator("--workers=2", "--patience=9", listen=join, host=hosts["left"])
    nodes = [
        site.node(f"--advertise={name}", "--port=9000", join=join, host=host, names=names)
        for name, host in hosts.items()
    ]
    site.finish(coordinator, *nodes)


def test_a_restarted_coordinator_is_found_at_another_address_of_its_name(site):
    switch = site.switch()
    old, new, host = (switch.add_host() for _ in range(3))
    first = site.coordinator("--patience=6", listen=f"{old.ip}:7411", host=old)
    there = {"join": "head:7411", "host": host, "names": [("head", old.ip), ("head", new.ip)]}
    early = site.node("--vertex=alder", **there)
    early.expect("joined")
    first.kill()
    second = site.coordinator("--patience=6", listen=f"{new.ip}:7411", host=new)
    site.finish(second, early, site.node("--count=3", **there))


def agent(site, name, listen, *flags, **options):
    flags = f"--name={name}", "--weight=1", f"--listen={listen}", *flags
    return site.run(*COMMAND, "agent", *flags, **options)


def tune_tcp(host, setting, value):
    """Of the namespace alone."""
    call([*host.command_prefix, "tee", f"/proc/sys/net/ipv4/{setting}"], value)


def wait_on(site, host, condition):
    assert site.run("sh", "-c", f"until {condition}; do sleep 0.05; done", host=host).wait() == 0


def test_listening_on_a_name_that_means_loopback_is_warned_of(site):
    host, names = site.switch().add_host(), [("head", "127.0.1.1")]
    for program in (
        site.coordinator(listen="head:7411", host=host, names=names),
        agent(site, "a", "head:7412", host=host, names=names),
    ):
        program.expect(r"warning: head is 127\.0\.1\.1 here.* no other machine.* 0\.0\.0\.0:741")


def test_a_node_that_connects_to_itself_recovers_and_leaves_the_port_free(site):
    switch = site.switch()
    head, other = switch.add_host(), switch.add_host()
    tune, wait_until = partial(tune_tcp, head), partial(wait_on, site, head)
    join = f"{head.ip}:7411"
    tune("ip_local_port_range", "7411 7411")  # Each dial of the dead port comes from that port.
    node = site.node("--vertex=alder", "--port=9000", join=join, host=head)
    node.expect("waiting for the coordinator .* refused")
    tune("ip_local_port_range", "40000 41000")
    first = site.coordinator("--patience=6", listen=join, host=head)
    node.expect("joined")

    tune("tcp_max_tw_buckets", "0")  # So that the first coordinator leaves nothing on its port.
    first.kill()
    wait_until(f"! ss -Htan src {join} | grep .")
    tune("tcp_max_tw_buckets", "100")
    tune("ip_local_port_range", "7411 7411")
    wait_until(f"ss -Htan src {join} dst {join} | grep .")
    tune("ip_local_port_range", "40000 41000")
    second = site.coordinator("--patience=6", listen=join, host=head)
    site.finish(second, node, site.node("--count=3", join=join, host=other))


def test_an_agent_that_connects_to_itself_leaves_the_port_free(site):
    host, peers = site.switch().add_host(), site.folder / "peers"
    peers.write_text("b 127.0.0.1:7411\n")
    tune_tcp(host, "ip_local_port_range", "7411 7411")
    first = agent(site, "a", "127.0.0.1:7412", f"--peers={peers}", host=host)
    wait_on(site, host, "ss -Htan src 127.0.0.1:7411 dst 127.0.0.1:7411 | grep .")
    tune_tcp(host, "ip_local_port_range", "40000 41000")
    agent(site, "b", "127.0.0.1:7411", host=host).expect("'a' is linked")
    first.expect("'b' is linked")
