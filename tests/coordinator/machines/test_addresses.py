"""Machines with addresses of their own: network namespaces, joined by switches and a router."""

import socket

from support import COMMAND

from matchcover.testing.harness.namespaces import configure
from matchcover.testing.harness.programs import call

NAT = """
table ip nat {{
    chain inward {{ type nat hook prerouting priority -100; iifname eth0 {forwarding}; }}
    chain outward {{ type nat hook postrouting priority 100; oifname eth0 masquerade; }}
}}
"""


def behind_nat(site, internet, subnet, ports):
    """A private host, and the public address of a router that forwards `ports` to it."""
    router, lan = internet.add_host(), site.switch(subnet)
    gateway, host = lan.plug(router.namespace, "eth1"), lan.add_host()
    configure(host, f"route add default via {gateway.ip}")
    call([*router.command_prefix, "sh", "-c", "echo 1 > /proc/sys/net/ipv4/ip_forward"])
    rules = NAT.format(forwarding=f"tcp dport {ports} dnat to {host.ip}")
    call([*router.command_prefix, "nft", "--file", "-"], rules)
    return host, router.ip


def listening(host):
    rows = call([*host.command_prefix, "ss", "--listening", "--tcp", "--numeric", "--no-header"])
    return [row.split()[3].rpartition(":")[0] for row in rows.splitlines()]


def test_nodes_in_three_namespaces_find_their_own_addresses(site):
    switch = site.switch()
    head, *hosts = (switch.add_host() for _ in range(4))
    coordinator, join = site.coordinator(listen="0.0.0.0:7411", host=head), f"{head.ip}:7411"
    nodes = [site.node(join=join, host=host) for host in hosts]
    for node, host in zip(nodes, hosts, strict=True):
        node.expect("joined")
        assert listening(host) == [host.ip]
    site.finish(coordinator, *nodes, site.node(join=join, host=hosts[0]))


def test_a_node_that_joins_over_loopback_works_with_remote_neighbours(site):
    switch = site.switch()
    head, other = switch.add_host(), switch.add_host()
    coordinator = site.coordinator(listen="0.0.0.0:7411", host=head)
    local = site.node("--count=2", join="127.0.0.1:7411", host=head)
    site.finish(coordinator, local, site.node("--count=2", join=f"{head.ip}:7411", host=other))


def test_advertise_and_port_carry_links_between_two_nats(site):
    internet = site.switch()
    head = internet.add_host()
    coordinator, nodes = site.coordinator(listen=f"{head.ip}:7411", host=head), []
    for subnet in ("10.78.0.0/24", "10.79.0.0/24"):
        host, public_ip = behind_nat(site, internet, subnet, "9000-9001")
        flags = ["--count=2", f"--advertise={public_ip}", "--port=9000"]
        nodes.append(site.node(*flags, join=f"{head.ip}:7411", host=host))
    site.finish(coordinator, *nodes)


def test_a_link_needs_only_one_direction_to_be_open(site):
    internet = site.switch()
    head, (hidden, _) = internet.add_host(), behind_nat(site, internet, "10.78.0.0/24", "9000")
    join = f"{head.ip}:7411"
    coordinator = site.coordinator("--workers=2", "--patience=6", listen=join, host=head)
    # Block 0 dials first, and has no route to block 1.
    nodes = [site.node(f"--block={n}", join=join, host=h) for n, h in enumerate([head, hidden])]
    site.finish(coordinator, *nodes)


def test_without_advertise_and_port_the_unreachable_neighbour_is_named(site):
    internet = site.switch()
    head = internet.add_host()
    hosts = [behind_nat(site, internet, f"10.{n}.0.0/24", "9000")[0] for n in (78, 79)]
    flags = ["--workers=2", "--patience=4"]
    coordinator = site.coordinator(*flags, listen=f"{head.ip}:7411", host=head)
    nodes = [site.node(join=f"{head.ip}:7411", host=host) for host in hosts]
    for program in [coordinator, *nodes]:
        assert program.wait() == 1
        program.expect(r"at 10\.7[89]\.0\.2:\d+ cannot reach its neighbour .* --advertise")


def test_host_names_for_the_coordinator_and_for_neighbours(site):
    switch = site.switch()
    hosts = {name: switch.add_host() for name in ("head", "left", "right")}
    names = {name: host.ip for name, host in hosts.items()}
    coordinator = site.coordinator(listen="0.0.0.0:7411", host=hosts["head"])
    printed_name = coordinator.expect(r"node --join (\S+):7411")[1]
    assert printed_name == socket.gethostname()
    names[printed_name] = hosts["head"].ip
    command = [*COMMAND, "node", f"--join={printed_name}:7411", "--count=2"]
    nodes = [
        site.run(*command, f"--advertise={name}", host=hosts[name], names=names.items())
        for name in ("left", "right")
    ]
    site.finish(coordinator, *nodes)


def test_a_name_that_does_not_resolve_is_said_to(site):
    node = site.node("--timeout=0.1", join="head.invalid:7411", host=site.switch().add_host())
    assert node.wait() == 1
    assert "no coordinator at head.invalid:7411 after 0.1 s: the name doesn't resolve" in node.text


def test_ipv6(site):
    switch = site.switch()
    hosts = [switch.add_host() for _ in range(3)]
    for number, host in enumerate(hosts, 1):
        configure(host, "address flush dev eth0", f"address add fd77::{number}/64 dev eth0 nodad")
    coordinator = site.coordinator(listen="[::]:7411", host=hosts[0])
    join = "[fd77::1]:7411"
    site.finish(coordinator, *(site.node("--count=2", join=join, host=h) for h in hosts[1:]))


def test_a_node_comes_back_on_its_fixed_port(site):
    host = site.switch().add_host()
    there = {"join": f"{host.ip}:7411", "host": host}
    coordinator = site.coordinator(listen=there["join"], host=host)
    flags = ["--vertex=cedar", "--port=9000"]
    first, others = (
        site.node(*flags, **there, MATCHCOVER_BREAK="3"),
        site.node("--count=3", **there),
    )
    first.expect("break 3")
    first.kill()
    assert site.finish(coordinator, others, site.node(*flags, **there))["restarts"] == 1
