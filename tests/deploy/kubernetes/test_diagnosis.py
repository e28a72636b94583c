"""Which problem ends a run, in orders of events that a real cluster gives only by chance."""

from types import SimpleNamespace

import pytest

from matchcover.base.errors import RunError
from matchcover.base.progress import Progress
from matchcover.deploy.kubernetes import diagnosis
from matchcover.deploy.kubernetes.listing import ListedPod
from matchcover.deploy.kubernetes.manifests import ROLE_LABEL


@pytest.fixture
def events():
    return []


@pytest.fixture
def look(monkeypatch, events):
    """Checks a run of one node at that second, with these pods. A role is one that runs."""
    cluster = SimpleNamespace(listed=lambda *_, **__: events)
    checker = diagnosis.Diagnosis(
        cluster,
        SimpleNamespace(nodes=1, describe=lambda block: f"block {block}"),
        "run",
        Progress(),
    )

    def check(second, *pods, has_begun=False):
        monkeypatch.setattr(diagnosis, "time", SimpleNamespace(monotonic=lambda: second))
        pods = [pod(each, running={}) if isinstance(each, str) else each for each in pods]
        checker.check([{"status": {}}] * 2, pods, has_begun)

    return check


def pod(role, name="run-pod", status=(), **state):
    metadata = {"name": name, "labels": {ROLE_LABEL: role}}
    phase = "Failed" if "terminated" in state else "Running"
    statuses = [{"name": role, "image": "mine:1", "state": state}]
    status = {"phase": phase, "containerStatuses": statuses} | dict(status)
    return ListedPod({"metadata": metadata, "spec": {"nodeName": "host2"}, "status": status})


def event(reason, message="", count=1):
    about = {"name": "run-pod"}
    return {"reason": reason, "message": message, "count": count, "involvedObject": about}


def refusal(job, message):
    return {
        "reason": "FailedCreate",
        "message": message,
        "involvedObject": {"name": f"run-{job}"},
        "metadata": {"resourceVersion": job + message},
    }


def test_the_cause_is_the_last_refusal_of_the_job_that_lacks_a_pod(look, events):
    events += [refusal(job, "status unknown for quota") for job in ("coordinator", "nodes")]
    look(0)
    events.append(refusal("nodes", "exceeded quota"))
    look(59, "coordinator")
    with pytest.raises(RunError, match="exceeded quota"):
        look(60, "coordinator")


def test_a_refusal_that_has_passed_is_not_blamed_for_a_pod_deleted_later(look, events):
    events.append(refusal("coordinator", "no service account yet"))
    look(0, "node")
    look(1, "node", "coordinator")
    look(100, "node")
    look(200, "node")
    events.append(refusal("coordinator", "exceeded quota"))
    look(201, "node")
    with pytest.raises(RunError, match="exceeded quota"):
        look(261, "node")


def test_a_slow_pull_is_not_cut_short_for_the_failure_before_it(look, events):
    pulling = pod("node", waiting={"reason": "ImagePullBackOff"})
    events += [event("Pulling", count=2), event("Failed", "Failed to pull image")]
    events.append(event("Failed", "Error: ImagePullBackOff", count=5))
    look(0, "coordinator", pulling)
    look(300, "coordinator", pulling)
    events[1]["count"] = 2
    with pytest.raises(RunError, match="cannot pull the image mine:1"):
        look(301, "coordinator", pulling)


def test_a_pod_that_is_left_on_a_lost_host_ends_only_a_run_that_has_not_begun(look, events):
    unready = {"conditions": [{"type": "Ready", "status": "False"}]}
    head = pod("coordinator", status=unready, running={})
    look(0, head, "node")
    look(100, head, "node")  # So far it may be only a sidecar that isn't ready.
    events.append(event("NodeNotReady"))
    look(101, head, "node")
    look(161, head, "node", has_begun=True)
    with pytest.raises(RunError, match="host2 has stopped answering, but its pods aren't being"):
        look(161, head, "node")


def test_a_fourth_kill_ends_the_run_but_evictions_do_not_count(look):
    evicted = {"conditions": [{"type": "DisruptionTarget", "status": "True"}]}
    ended = [pod("node", f"e{at}", evicted, terminated={"exitCode": 137}) for at in range(5)]
    ended += [pod("node", f"k{at}", terminated={"exitCode": 137}) for at in range(4)]
    look(0, "coordinator", *ended[:-1])
    with pytest.raises(RunError, match="the pod for block 0 kept being killed"):
        look(1, "coordinator", *ended)


def test_a_pod_that_outgrows_its_disk_ends_the_run(look):
    words = "Pod ephemeral local storage usage exceeds the total limit of containers 1Mi."
    full = pod("coordinator", status={"message": words}, terminated={"exitCode": 137})
    with pytest.raises(RunError, match="ran out of disk; raise MATCHCOVER_STORAGE"):
        look(0, full, "node")
