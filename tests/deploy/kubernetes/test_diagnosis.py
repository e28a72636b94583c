"""Which refusal ends a run, in orders of events that a real cluster gives only by chance."""

from types import SimpleNamespace

import pytest

from matchcover.base.errors import RunError
from matchcover.base.progress import Progress
from matchcover.deploy.kubernetes import diagnosis
from matchcover.deploy.kubernetes.manifests import ROLE_LABEL


@pytest.fixture
def events():
    return []


@pytest.fixture
def look(monkeypatch, events):
    """Checks a run of one node at that second, when these roles have their pods."""
    cluster = SimpleNamespace(listed=lambda *_, **__: events)
    checker = diagnosis.Diagnosis(cluster, SimpleNamespace(nodes=1), "run", Progress())

    def check(second, *roles):
        monkeypatch.setattr(diagnosis, "time", SimpleNamespace(monotonic=lambda: second))
        pods = [
            {"metadata": {"labels": {ROLE_LABEL: role}}, "status": {"phase": "Running"}}
            for role in roles
        ]
        checker.check([{"status": {}}] * 2, pods, has_begun=False)

    return check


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
    look(9, "coordinator")
    with pytest.raises(RunError, match="exceeded quota"):
        look(10, "coordinator")


def test_a_refusal_that_has_passed_is_not_blamed_for_a_pod_deleted_later(look, events):
    events.append(refusal("coordinator", "no service account yet"))
    look(0, "node")
    look(1, "node", "coordinator")
    look(100, "node")
    look(200, "node")
    events.append(refusal("coordinator", "exceeded quota"))
    look(201, "node")
    with pytest.raises(RunError, match="exceeded quota"):
        look(211, "node")
