"""Hosts fail under runs on Kubernetes. This cluster has IPv6 alone, and the usual deadlines."""

import time

import pytest
from docker_support import wait_until
from kube_support import same_cover, started_cluster, wake_until_ended

import matchcover

pytestmark = [pytest.mark.xdist_group("kubernetes faults"), pytest.mark.timeout(600)]
# A namespace's labels, such as block0=host2, say where its next pods must go.
WHO = """(object.metadata.labels['app.kubernetes.io/component'] == 'node' ?
    'block' + object.metadata.annotations['batch.kubernetes.io/job-completion-index'] :
    'coordinator')"""
PLACED = f"""{WHO} in namespaceObject.metadata.labels ? [JSONPatch{{
    op: 'add', path: '/spec/nodeSelector',
    value: {{'kubernetes.io/hostname': namespaceObject.metadata.labels[{WHO}]}}
}}] : []"""


@pytest.fixture(scope="module")
def cluster():
    with started_cluster("--ipv6") as started:
        assert "inet " not in started.call("ip", "address", "show", "lan")
        started.mutate_pods("coordinator", PLACED, "nodeSelector")
        yield started


@pytest.fixture
def placed(cluster, new, ring):
    """Begins a run of two workers, with its coordinator and these on the hosts of those numbers."""

    def begin(how, *numbers, flags=()):
        hosts = [f"host{number}" for number in numbers]
        run = new(labels=dict(zip(("coordinator", "block0", "block1"), hosts, strict=True)))
        getattr(run, how)(ring, "--workers=2", *flags, image=cluster.halting)
        run.await_halted(2)
        assert [pod["spec"]["nodeName"] for pod in run.listed("pods")] == hosts
        return run

    for host in {"host1", "host2", "host3"} - set(cluster.hosts()):
        cluster.harm("boot", host)
    wait_until(lambda: not cluster.call("kubectl", "get", "nodes", "-ojsonpath={..spec.taints}"))
    return begin


def set_free(*runs):
    for run in runs:
        run.kubectl("label", f"namespace/{run.namespace}", "coordinator-")


def test_hosts_that_are_cut_off_for_a_while(cluster, placed, ring):
    brief = placed("start", 1, 1, 3)
    runs = placed("start", 1, 2, 1), placed("start", 2, 1, 1), placed("apply", 2, 2, 1)
    set_free(*runs)
    cluster.harm("cut", "host2")
    cluster.harm("cut", "host3")
    back_at = time.monotonic() + 20
    for run in (brief, *runs):
        run.wake()
    brief.wait_until(lambda: time.monotonic() > back_at)
    cluster.harm("mend", "host3")
    brief.finish()
    assert same_cover(brief.result, ring)["stats"]["restarts"] == 0

    def has_moved(run):
        pods = run.listed("pods", "--field-selector=status.phase=Running,spec.nodeName!=host2")
        return len(pods) == 3 or run.process.poll() is not None

    # It comes back with pods that still run, just as their successors begin.
    wait_until(lambda: all(map(has_moved, runs)), 200)
    cluster.harm("mend", "host2")
    wake_until_ended(*runs)
    for run in runs:
        run.finish()
        same_cover(run.result, ring)
    wait_until(lambda: not cluster.programs())


def test_a_workers_host_and_then_the_coordinators(cluster, placed, ring):
    runs = placed("start", 1, 2, 3), placed("apply", 1, 2, 3)
    set_free(*runs)
    # These have nowhere else to go.
    homeless, degraded = placed("start", 2, 3, 3), placed("start", 3, 2, 3, flags=["--patience=90"])
    unfetched = placed("apply", 2, 2, 3)
    set_free(unfetched)
    unfetched.process.kill()
    unfetched.wake()
    wait_until(lambda: unfetched.kubectl("get", "pods").count("Completed") == 2)

    cluster.harm("lose", "host2")
    for run in (*runs, homeless, degraded):
        run.wake()
    unfetched.fetch()
    for run in runs:
        run.wait_until(lambda run=run: 0 in run.halted())

    cluster.harm("lose", "host1")
    wake_until_ended(*runs)
    for run in runs:
        said = run.finish()
        same_cover(run.result, ring)
        if run is runs[0]:
            assert "the host host2 has stopped answering" in said and "resuming the run" in said
    assert "error: the coordinator's pod cannot be scheduled" in homeless.finish(1)
    assert "error: the nodes have ended with no result" in unfetched.finish(1)
    assert "Degraded" in degraded.finish(3)
    matchcover.verify(ring, degraded.result)
    wait_until(lambda: not cluster.programs())
