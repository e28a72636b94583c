"""`--on kubernetes` and written folders, on a real cluster.

Most of a run's time is spent waiting for the cluster, so a test has several going at once.
"""

import functools
import json
import re
import signal
import sys
from pathlib import Path

import pytest
from container_runs import assert_same_as_simulator, with_attachments
from docker_support import ROOT, wait_until
from kube_support import (
    LONG,
    claim_on,
    documented_role,
    manifest,
    same_cover,
    started_cluster,
    wake_until_ended,
)
from support import cli

import matchcover

pytestmark = pytest.mark.xdist_group("kubernetes")
# What a kubelet, kube-proxy or containerd would set or make if it could.
SETTINGS = [
    *("vm/overcommit_memory", "vm/panic_on_oom", "kernel/panic", "kernel/panic_on_oops"),
    *("kernel/keys/root_maxkeys", "kernel/hostname", "net/ipv4/conf/all/route_localnet"),
]
FOLDERS = "/usr/libexec/kubernetes", "/var/lib/kubelet", "/var/log/pods", "/etc/cni", "/opt/cni"
HANDSHAKE = ROOT / "examples/handshake.py"
SIDECAR = """[JSONPatch{op: 'add', path: '/spec/containers/0', value: Object.spec.containers{
    name: 'mesh', image: object.spec.containers[0].image, command: ['sleep', '3600'],
    securityContext: Object.spec.containers.securityContext{
        allowPrivilegeEscalation: false,
        capabilities: Object.spec.containers.securityContext.capabilities{drop: ['ALL']}
    }
}}]"""


def machine():
    files = filter(Path.exists, (Path("/proc/sys", name) for name in SETTINGS))
    settings = {file: file.read_text() for file in files}
    return settings, [folder for folder in FOLDERS if Path(folder).exists()]


@pytest.fixture(scope="module")
def cluster():
    before = machine()
    with started_cluster() as started:
        started.mutate_pods("meshed", SIDECAR, "sleep")
        yield started
        processes = started.script.children(recursive=True)
        (init,) = (pid for child in started.script.children() for pid in child.children())
        for first in (init, *started.hosts().values()):
            assert not list(Path(f"/proc/{first.pid}/root/run").glob("docker*"))
        group = re.search(r"memory:(.*)", Path(f"/proc/{init.pid}/cgroup").read_text())[1]
        made = [Path(f"/sys/fs/cgroup/memory{group}"), Path(started.environment["KUBECONFIG"])]
        assert all(path.exists() for path in made)
    wait_until(lambda: not any(process.is_running() for process in processes))
    assert not any(path.exists() for path in made)
    assert machine() == before


def in_pod(folder, role, statement):
    """The flag for an algorithm that does this as it is loaded in such a pod."""
    path = folder / f"{role}_{len(statement)}.py"
    condition = f"__import__('sys').orig_argv[2].endswith('{role}')"
    path.write_text(f"{HANDSHAKE.read_text()}\nif {condition}:\n    {statement}\n")
    return f"--algorithm={path}"


def test_a_pod_for_each_vertex(cluster, new, ring):
    run = new().start(ring, "--report=run.html", image=cluster.halting, events="1")
    other = new().apply(ring, "--report=run.html", image=cluster.halting)
    for each in (run, other):
        for process in each.await_halted(4).values():
            assert process.uids().real == 10001
            assert not Path(f"/proc/{process.pid}/root/var/run/secrets").exists()
        (policy,) = (found["spec"] for found in each.listed("networkpolicies"))
        ((admitted,),) = (rule["from"] for rule in policy["ingress"])
        assert policy["policyTypes"] == ["Ingress"]
        assert admitted == {"podSelector": policy["podSelector"]}
        (label,) = map("=".join, policy["podSelector"]["matchLabels"].items())
        pods = each.listed("pods", "--all-namespaces", f"--selector={label}")
        assert [pod["metadata"]["namespace"] for pod in pods] == [each.namespace] * 5

    # Only a node of the run is told the token, and this caller is none.
    (head,) = other.listed("pods", "--selector=app.kubernetes.io/component=coordinator")
    ask = f"import socket; s = socket.create_connection(('{head['status']['podIP']}', 7412))"
    ask += "; s.send(b'0\\n'); print(len(s.recv(99)))"
    assert cluster.call(sys.executable, "-c", ask) == "0\n"

    run.await_line('"Nodes", "joined": 4, "decided": 0')
    wake_until_ended(run, other)
    assert f"--join {other.name}:7411" in other.kubectl("logs", head["metadata"]["name"])
    token = other.listed("jobs")[0]["metadata"]["uid"]
    wait_until(lambda: [job["status"].get("succeeded") for job in other.listed("jobs")] == [1, 4])
    assert "on 4 pods" in run.finish() and "Lower bound" in other.finish()
    for each in (run, other):
        assert same_cover(each.result, ring)["stats"]["processes"] == 4
        assert "ring.json" in each.result.with_name("run.html").read_text()
    for file in filter(Path.is_file, other.written.rglob("*")):
        assert token not in file.read_text()


def test_a_graph_too_large_for_a_configmap_with_a_plugin_and_constraints(new, bulky, tmp_path):
    flags = with_attachments(tmp_path)
    run, other = new().start(bulky, *flags), new()
    other.apply(bulky, *flags)
    assert (other.written / "job.zip").stat().st_size > 1 << 20
    for each in (run, other):
        each.finish()
        assert_same_as_simulator(each.result, bulky, flags)


def test_a_folder_of_the_second_release_runs_on_a_new_image(new):
    run = new().apply_copy(Path(__file__).with_name("released_folder"))
    run.finish()
    graph = ROOT / "examples/cities.json"
    same_cover(run.result, graph, require="Paris", start_from=["Berlin", "Milan"])


def test_split_graphs_with_and_without_a_volume_claim(cluster, new, bulky, tmp_path):
    parts, far = tmp_path / "volume/my $(graph)", tmp_path / "far"
    assert cli("split", bulky, "--parts=4", f"--output={parts}").returncode == 0
    far.mkdir()
    (far / "manifest.json").write_bytes((parts / "manifest.json").read_bytes())
    flags = "--workers=2", "--refine=quick"
    claimed = {"claim": f"graphs/{parts.name}", "image": cluster.halting}
    run = new().start(parts, *flags, "-o", "r.parts", objects=claim_on(parts.parent), **claimed)
    sent = new().start(parts, *flags, image=cluster.halting)
    written = new().apply(far, *flags, objects=claim_on(parts.parent), **claimed)
    size = min(part.stat().st_size for part in parts.glob("*.arrow"))
    for each in (run, sent, written):
        for process in each.await_halted(2).values():
            received = re.search(r"eth0: *(\d+)", Path(f"/proc/{process.pid}/net/dev").read_text())
            assert (int(received[1]) > size) == (each is sent)
    wake_until_ended(run, sent, written)
    for each in (run, sent, written):
        each.finish()
    weight = same_cover(run.result, bulky, refine="quick")["weight"]
    same_cover(sent.result, bulky, refine="quick")
    for shares in (run.folder / "r.parts", written.result.with_suffix(".parts")):
        matchcover.verify(parts, shares)
        assert json.loads((shares / "manifest.json").read_text())["result"]["weight"] == weight


def test_a_claim_that_is_slow_to_be_bound_is_waited_for(new, ring, tmp_path):
    parts = tmp_path / "parts"
    assert cli("split", ring, "--parts=1", f"--output={parts}").returncode == 0
    volumes = {}
    for begin in (new().start, new().apply):
        volume, claim = claim_on(parts)
        volumes[begin(parts, claim="graphs", objects=[claim])] = volume
    for run in volumes:
        run.await_line("waiting up to 60 s.*unbound immediate")
    for run, volume in volumes.items():
        run.kubectl("create", "--validate=false", "-f-", input=json.dumps(volume))
        run.kubectl("annotate", "pvc/graphs", "changed=yes")  # The binder then looks at once.
    for run in volumes:
        run.finish()
    run, written = volumes
    same_cover(run.result, ring)
    matchcover.verify(parts, written.result.with_suffix(".parts"))


def test_an_image_that_comes_only_at_a_later_pull(cluster, new, ring):
    late = "localhost:1/late:1"  # In each host's own network, where nothing listens there.
    runs = (
        new().start(ring, "--workers=1", image=late),
        new().apply(ring, "--workers=1", image=late),
    )
    for run in runs:
        pulls = "get", "events", "--field-selector=reason=Pulling", "-ojsonpath={..count}"
        run.wait_until(lambda run=run, pulls=pulls: run.kubectl(*pulls) == "2 2")
    for first in cluster.hosts().values():
        there = "nsenter", f"--target={first.pid}", "--mount", "ctr", "--namespace=k8s.io"
        cluster.call(*there, "images", "tag", f"docker.io/library/{cluster.image}", late)
    for run in runs:
        assert "waiting up to 60 s" in run.finish()
        same_cover(run.result, ring)


def test_pods_that_are_given_a_sidecar(cluster, new, ring, bulky):
    meshed = functools.partial(new, labels={"meshed": "yes"})
    run, written, failing = meshed(rules=documented_role()["rules"][:-1]), meshed(), meshed()
    run.start(ring, "--workers=2", image=cluster.halting)
    written.apply(bulky, "--workers=2", image=cluster.halting)
    failing.start(ring, "--workers=1", in_pod(run.folder, "nodes", "1 / 0"))
    for each in (run, written):
        halted = each.await_halted(2)
        assert {pod["spec"]["containers"][0]["name"] for pod in each.listed("pods")} == {"mesh"}
        halted[0].kill()  # Its pod lives on.
    wake_until_ended(run, written)
    for each, graph in ((run, ring), (written, bulky)):
        each.finish()
        assert same_cover(each.result, graph)["stats"]["restarts"] == 1
    assert "ZeroDivisionError" in failing.finish(1)


def test_deleted_pods_are_replaced_and_the_cover_is_the_same(cluster, new, ring):
    several, head = (new().start(ring, image=cluster.halting) for _ in range(2))
    written = new().apply(ring, "--workers=3", image=cluster.halting)
    for run, nodes, roles in (
        (several, 4, [0, 1, 3]),
        (head, 4, ["coordinator"]),
        (written, 3, ["coordinator", 0, 2]),
    ):
        run.await_halted(nodes)
        run.delete_pods(*roles)
    for run in (several, head, written):
        run.wait_until(lambda run=run: "Terminating" not in run.kubectl("get", "pods"))
    wake_until_ended(several, head, written)
    assert "resuming the run" in head.finish()
    several.finish(), written.finish()
    assert same_cover(several.result, ring)["stats"]["restarts"] == 3
    same_cover(head.result, ring), same_cover(written.result, ring)


def test_a_result_that_goes_with_its_pod_is_found_again(cluster, new, ring):
    run = new().start(ring, "--workers=2", image=cluster.halting, events="1")
    run.await_halted(2)
    run.await_line('"joined": 2')
    run.process.send_signal(signal.SIGSTOP)
    run.wake()
    run.wait_until(lambda: run.kubectl("get", "pods").count("Completed") == 2)
    run.delete_pods("coordinator", 0, 1)  # As when they all had one host.
    run.wait_until(lambda: "Terminating" not in run.kubectl("get", "pods"))
    run.process.send_signal(signal.SIGCONT)
    wake_until_ended(run)
    assert "the nodes start again" in run.finish()
    same_cover(run.result, ring)


def test_fetch_tells_of_a_result_that_went_when_only_some_nodes_had_left(cluster, new, ring):
    run = new().apply(ring, "--workers=2", "--patience=12", image=cluster.halting)
    run.process.kill()
    wait_until(lambda: run.wake(but=0) or "Completed" in run.kubectl("get", "pods"))
    run.delete_pods("coordinator")
    assert "error: the nodes have ended with no result" in run.fetch().finish(1)


def test_a_degraded_run_ends_and_is_not_retried(cluster, new, ring):
    flags = "--workers=2", "--patience=12"
    run, written = new(), new().apply(ring, *flags, image=cluster.halting)
    run.start(ring, *flags, image=cluster.halting)
    wake_until_ended(run, written, but=0)
    (job,) = written.listed("jobs", f"--field-selector=metadata.name={written.name}-coordinator")
    written.kubectl("wait", "--for=condition=Complete", f"job/{job['metadata']['name']}")
    assert written.kubectl("get", "pods").count("-coordinator-") == 1
    for each in (run, written):
        assert "Degraded" in each.finish(3)
        matchcover.verify(ring, each.result)


def test_however_the_launcher_is_stopped_nothing_is_left(cluster, new, ring):
    once, twice, killed = runs = [
        new().start(ring, *LONG, image=cluster.halting, events="1") for _ in range(3)
    ]
    early = new().start(ring)
    early.await_line("starting 5 pods")
    early.process.send_signal(signal.SIGINT)
    for run in runs:
        run.await_halted(2)
        run.await_line('"joined": 2')
    once.process.send_signal(signal.SIGTERM)
    twice.process.send_signal(signal.SIGINT)
    twice.await_line("Ctrl-C again")
    twice.process.send_signal(signal.SIGINT)
    killed.process.kill()
    killed.kubectl("delete", f"job/{killed.name}-coordinator")
    wake_until_ended(once)
    for run in (once, twice, early):
        run.finish(130)
    assert json.loads(once.result.read_text())["stopped_at"]
    matchcover.verify(ring, once.result)
    assert not twice.result.exists()
    wait_until(lambda: not killed.leftovers())


def test_each_problem_ends_the_run_with_its_cause(new, ring, tmp_path):
    parts, stale = tmp_path / "parts", tmp_path / "volume"
    for folder, count in ((parts, 1), (stale, 2)):
        assert cli("split", ring, f"--parts={count}", f"--output={folder}").returncode == 0
    absent = "localhost:1/absent:1"  # In the cluster's own network, where nothing listens there.
    few = [manifest("ResourceQuota", "few", {"hard": {"pods": 1}})]
    rules = [rule for rule in documented_role()["rules"][:-2] if "pods/" not in str(rule)]

    hog, doing = "b'x' * (1 << 30)", functools.partial(in_pod, tmp_path)

    def start(graph=ring, *flags, **options):
        return new().start(graph, "--workers=1", *flags, **options)

    unbound = claim_on(stale)[1:]
    causes = {
        start(parts, claim="graphs", objects=unbound): "cannot be scheduled .*unbound immediate",
        new().apply(parts, claim="graphs", objects=unbound): "Unschedulable .*unbound immediate",
        start(image=absent): f"cannot pull the image {absent}: .*",
        start(image="Not An Image"): "cannot pull the image Not An Image",
        start(storage="900Ti"): "900Ti of disk: .*Insufficient ephemeral-storage",
        start(node_memory="900Ti"): "block 0 cannot be scheduled .* 900Ti .*Insufficient memory",
        start(objects=few): "refuses the run's pods: .*exceeded quota: few",
        start(parts, claim="absent"): 'persistentvolumeclaim "absent" not found',
        start(parts, claim="graphs", objects=claim_on(stale)): "doesn't hold this split graph, but",
        start(ring, doing("nodes", hog)): "block 0 ran out of memory at 512Mi; raise MATCHCOVER_N",
        start(ring, doing("coordinator", hog)): "the coordinator's pod ran out of memory at 512Mi",
        start(ring, doing("nodes", "1 / 0")): "block 0 ended with exit code 2.*ZeroDivisionError",
        new(rules=rules).start(ring): "lack permission to get pods/log, get and create pods/exec",
        new().apply(
            ring, "--workers=1", image=absent
        ): f"(ErrImagePull|ImagePullBackOff).*{absent}",
        new().apply(ring, "--workers=1", objects=few): "exceeded quota: few",
        new().apply(ring, "--workers=1", doing("nodes", hog)): "OOMKilled",
        new().apply(ring, "--workers=1", doing("nodes", "1 / 0")): "ZeroDivisionError",
        new().apply(
            parts, claim="graphs", objects=claim_on(stale)
        ): "doesn't hold this split graph",
    }
    for run, cause in causes.items():
        said = run.finish(1)
        assert re.search(f"^error: .*{cause}", said, re.MULTILINE | re.DOTALL), said
        assert not run.result.exists()
