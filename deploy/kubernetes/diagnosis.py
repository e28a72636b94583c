"""Finds why a run's pods aren't running. Kubernetes itself would try again for ever, in silence."""

import contextlib
import time
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from matchcover.base.errors import RunError
from matchcover.base.progress import Progress
from matchcover.base.text import printable
from matchcover.deploy.following import Log, lines_in
from matchcover.deploy.kubernetes.claim import BINDING_NOTICE, BINDING_SECONDS, UNBOUND
from matchcover.deploy.kubernetes.client import ClusterError, KubeClient
from matchcover.deploy.kubernetes.manifests import (
    FATAL_EXITS,
    GRACE_SECONDS,
    ROLE_LABEL,
    Manifest,
)
from matchcover.deploy.kubernetes.resources import CPU_VARIABLE, MEMORY_VARIABLES
from matchcover.jobs.job import Job

_PULL_FAILURES = ("ErrImagePull", "ImagePullBackOff", "ErrImageNeverPull", "InvalidImageName")
_START_FAILURES = ("CreateContainerError", "CreateContainerConfigError", "RunContainerError")
_MACHINES_COMING = ("TriggeredScaleUp", "Nominated")  # From the Cluster Autoscaler and Karpenter.
_DELAYS = ("FailedMount", "FailedAttachVolume", "FailedCreatePodSandBox")
_INDEX = "batch.kubernetes.io/job-completion-index"


class _PodProblem(NamedTuple):
    role: str
    kind: str
    text: str
    grace_seconds: int = GRACE_SECONDS


def role_of(pod: Manifest) -> str:
    return str(pod["metadata"]["labels"][ROLE_LABEL])


def is_in(pod: Manifest, *phases: str) -> bool:
    """Whether a pod is in one of these phases, and not being deleted."""
    return pod["status"]["phase"] in phases and "deletionTimestamp" not in pod["metadata"]


class Diagnosis:
    def __init__(self, cluster: KubeClient, job: Job, run: str, progress: Progress) -> None:
        self._cluster, self._job, self._run, self._progress = cluster, job, run, progress
        self._since: dict[tuple[str, str], float] = {}
        self._notified: set[tuple[str, str]] = set()
        # By role: the events in which a pod was refused, and those whose cause has passed.
        self._refusals: dict[str, set[str]] = {"coordinator": set(), "node": set()}
        self._old_refusals: set[str] = set()

    def check(self, jobs: list[Manifest], pods: list[Manifest], has_begun: bool) -> None:
        """Raises `RunError` with the cause. Once the run has begun, a node's is only a notice."""
        for pod in pods:
            self._check_end(pod)
        if len(jobs) < 2:
            raise RunError(f"someone has deleted a Job of the run {self._run}")
        found = {(each.role, each.kind): each for each in self._problems(jobs, pods)}
        now = time.monotonic()
        self._since = {key: self._since.get(key, now) for key in found}
        for role, kind, text, grace_seconds in sorted(found.values()):
            if now - self._since[role, kind] < grace_seconds:
                continue
            if role == "coordinator" or not has_begun:
                raise RunError(text)
            self._notify_once((role, kind), text)

    def _check_end(self, pod: Manifest) -> None:
        """Raise if a pod has ended in a way that its replacement would too."""
        if not (end := _state(pod).get("terminated")) or "deletionTimestamp" in pod["metadata"]:
            return
        who, container = self._describe(pod), pod["spec"]["containers"][0]
        if end.get("reason") == "OOMKilled" and end["exitCode"]:
            limit = container["resources"]["limits"]["memory"]
            raise RunError(
                f"{who} ran out of memory at {limit}; raise {MEMORY_VARIABLES[role_of(pod)]}"
                + ", or give more --workers" * (role_of(pod) == "node")
            )
        if end.get("reason") == "StartError":
            raise RunError(f"{who} cannot start: {printable(end.get('message', ''))}")
        if end["exitCode"] in FATAL_EXITS:
            lines = []
            with contextlib.suppress(ClusterError):
                lines = list(lines_in(self._cluster.log(pod["metadata"]["name"], tail_lines=50)))
            log, ending = Log(lines), f"{who} ended with exit code {end['exitCode']}"
            if log.failure and role_of(pod) == "coordinator":
                raise RunError(log.failure)
            _, has_reason, reason = "\n".join(lines).rpartition("error: ")
            if log.failure or has_reason:
                raise RunError(f"{ending}: {log.failure or reason}")
            raise RunError(log.explain(ending))

    def _problems(self, jobs: list[Manifest], pods: list[Manifest]) -> Iterator[_PodProblem]:
        pending = [pod for pod in pods if is_in(pod, "Pending")]
        present = Counter(role_of(p) for p in pods if is_in(p, "Pending", "Running", "Succeeded"))
        wanted = Counter(coordinator=1, node=self._job.nodes)
        missing = wanted - present
        events = self._events() if missing or pending else []
        for event in events:
            if event.get("reason") in _DELAYS:
                about, text = event["involvedObject"]["name"], printable(event.get("message", ""))
                self._notify_once(("", event["reason"]), f"{about} is held up: {text}")
        for role in wanted:
            yield from self._why_missing(role, events, role in missing)
        if is_growing := any(event.get("reason") in _MACHINES_COMING for event in events):
            self._notify_once(("", "growing"), "waiting for the cluster to add machines")
        for pod in pending:
            yield from self._why_pending(pod, is_growing)
        for status in (job["status"] for job in jobs):
            if blocks := status.get("failedIndexes"):
                yield _PodProblem(
                    "node", "killed", f"the pods for blocks {blocks} kept being killed"
                )
            elif any(each["type"] == "Failed" for each in status.get("conditions", ())):
                yield _PodProblem(
                    "coordinator", "killed", "the coordinator's pod kept being killed"
                )

    def _why_missing(
        self, role: str, events: list[Manifest], is_missing: bool
    ) -> Iterator[_PodProblem]:
        """Events outlive their cause, so one counts only until its Job next has all its pods."""
        refusals = {
            event["metadata"]["resourceVersion"]: printable(event.get("message", ""))
            for event in events
            if event.get("reason") == "FailedCreate"
            and event["involvedObject"]["name"].endswith("coordinator") == (role == "coordinator")
        }
        self._refusals[role].update(refusals)
        if not is_missing:
            self._old_refusals |= self._refusals[role]
        for version, text in refusals.items():
            if version not in self._old_refusals:
                text += f". {CPU_VARIABLE} sets that limit" * ("specify limits.cpu" in text)
                yield _PodProblem(role, "refused", f"the cluster refuses the run's pods: {text}")

    def _why_pending(self, pod: Manifest, is_growing: bool) -> Iterator[_PodProblem]:
        role, waiting = role_of(pod), _state(pod).get("waiting", {})
        container, text = pod["spec"]["containers"][0], printable(waiting.get("message", ""))
        # A kubelet that is asked for many pulls at once turns some away.
        if waiting.get("reason") in _PULL_FAILURES and "QPS exceeded" not in text:
            yield _PodProblem(role, "image", f"cannot pull the image {container['image']}: {text}")
        elif waiting.get("reason") in _START_FAILURES:
            yield _PodProblem(role, "start", f"{self._describe(pod)} cannot start: {text}")
        if is_growing or pod["status"].get("nominatedNodeName"):
            return
        for condition in pod["status"].get("conditions", ()):
            if condition.get("reason") == "Unschedulable":
                asked, why = container["resources"]["requests"], condition.get("message", "")
                why += " --workers N needs fewer pods" * ("Too many pods" in why)
                text = (
                    f"{self._describe(pod)} cannot be scheduled with {asked['cpu']} CPU and "
                    f"{asked['memory']} of memory: {printable(why)}"
                )
                if UNBOUND in why:
                    self._notify_once(("", "claim"), BINDING_NOTICE)
                    yield _PodProblem(role, "claim", text, BINDING_SECONDS)
                else:
                    yield _PodProblem(role, "room", text)

    def _events(self) -> list[Manifest]:
        """Those of this run. Events bear no labels, and most are of no interest."""
        others = ",".join(f"reason!={reason}" for reason in ("Scheduled", "Pulled", "Created"))
        others += ",reason!=Started,reason!=SuccessfulCreate"
        return [
            event
            for event in self._cluster.listed("Event", field_selector=others)
            if event["involvedObject"].get("name", "").startswith(self._run)
        ]

    def _describe(self, pod: Manifest) -> str:
        if role_of(pod) == "coordinator":
            return "the coordinator's pod"
        return f"the pod for {self._job.describe(int(pod['metadata']['annotations'][_INDEX]))}"

    def _notify_once(self, key: tuple[str, str], text: str) -> None:
        if key not in self._notified:
            self._notified.add(key)
            self._progress.notice(text)


def _state(pod: Manifest) -> Manifest:
    for status in pod["status"].get("containerStatuses", ()):
        if status["name"] == role_of(pod):  # A cluster may add containers of its own.
            return dict(status["state"])
    return {}
