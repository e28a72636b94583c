"""Finds why a run's pods aren't running. Kubernetes itself would try again for ever, in silence."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from matchcover.base.errors import RunError
from matchcover.base.progress import Progress
from matchcover.base.text import printable
from matchcover.deploy.commands import RESTARTS
from matchcover.deploy.following import Log, lines_in
from matchcover.deploy.kubernetes import pod as verbs
from matchcover.deploy.kubernetes.client import KubeClient
from matchcover.deploy.kubernetes.connection import RefusalError
from matchcover.deploy.kubernetes.listing import ListedPod
from matchcover.deploy.kubernetes.manifests import FATAL_EXITS, GRACE_SECONDS, Manifest
from matchcover.deploy.kubernetes.resources import CPU_VARIABLE, MEMORY_VARIABLES, STORAGE_VARIABLE
from matchcover.deploy.retries import FIRST_CONTACT, OutOfTouchError, Retries
from matchcover.jobs.job import Job

_PULL_FAILURES = ("ErrImagePull", "ImagePullBackOff")
_BAD_IMAGES = ("ErrImageNeverPull", "InvalidImageName")
_START_FAILURES = ("CreateContainerError", "CreateContainerConfigError", "RunContainerError")
_MACHINES_COMING = ("TriggeredScaleUp", "Nominated")  # From the Cluster Autoscaler and Karpenter.
_DELAYS = ("FailedMount", "FailedAttachVolume", "FailedCreatePodSandBox")
_EXITS_WHEN_STOPPED = (130, verbs.EXIT_STOPPED)
_QUIET_SECONDS = 5  # A problem that passes sooner isn't worth a line.


class _PodProblem(NamedTuple):
    role: str
    kind: str
    text: str
    grace_seconds: int = GRACE_SECONDS
    quiet_seconds: int = _QUIET_SECONDS


class Diagnosis:
    def __init__(self, cluster: KubeClient, job: Job, run: str, progress: Progress) -> None:
        self._cluster, self._job, self._run, self._progress = cluster, job, run, progress
        self._since: dict[tuple[str, str], float] = {}
        self._notified: set[tuple[str, str]] = set()
        # By role: the events in which a pod was refused, and those whose cause has passed.
        self._refusals: dict[str, set[str]] = {"coordinator": set(), "node": set()}
        self._old_refusals: set[str] = set()
        self._killed = defaultdict[tuple[str, int], set[str]](set)  # Pods, by role and block.

    def check(self, jobs: list[Manifest], pods: list[ListedPod], has_begun: bool) -> None:
        """Raises `RunError` with the cause. Once the run has begun, a node's is only a notice."""
        for pod in pods:
            self._check_end(pod)
        if len(jobs) < 2:
            raise RunError(f"someone has deleted a Job of the run {self._run}")
        found = {(each.role, each.kind): each for each in self._problems(jobs, pods)}
        now = time.monotonic()
        self._since = {key: self._since.get(key, now) for key in found}
        for role, kind, text, grace_seconds, quiet_seconds in sorted(found.values()):
            lasted, ends_run = now - self._since[role, kind], role == "coordinator" or not has_begun
            if ends_run and lasted >= grace_seconds:
                raise RunError(text)
            if lasted >= min(quiet_seconds, grace_seconds):
                waiting = f"waiting up to {grace_seconds} s, since " * ends_run
                self._notify_once(("", kind), waiting + text)

    def _check_end(self, pod: ListedPod) -> None:
        """Raise if a pod has ended in a way that its replacement would too."""
        if pod.is_deleted:
            return
        who, end, eviction = self._describe(pod), pod.end, pod.status.get("message", "")
        if "ephemeral" in eviction and "limit" in eviction:
            raise RunError(
                f"{who} ran out of disk; raise {STORAGE_VARIABLE}: {printable(eviction)}"
            )
        if not end or pod.condition("DisruptionTarget").get("status") == "True":
            return
        code = end["exitCode"]
        if end.get("reason") == "OOMKilled" and code:
            limit = pod.container["resources"]["limits"]["memory"]
            raise RunError(
                f"{who} ran out of memory at {limit}; raise {MEMORY_VARIABLES[pod.role]}"
                + ", or give more --workers" * (pod.role == "node")
            )
        if end.get("reason") == "StartError":
            raise RunError(f"{who} cannot start: {printable(end.get('message', ''))}")
        if code in FATAL_EXITS or (pod.role, code) == ("coordinator", 0):
            raise RunError(self._last_words(pod, f"{who} ended with exit code {code}"))
        if code and code not in _EXITS_WHEN_STOPPED:
            self._killed[pod.role, pod.block].add(pod.name)

    def _last_words(self, pod: ListedPod, ending: str) -> str:
        def tail() -> list[str]:
            return list(lines_in(self._cluster.log(pod.name, pod.role, tailLines=50)))

        try:
            lines = Retries(self._progress).call(tail, FIRST_CONTACT)
        except OutOfTouchError:
            return ending
        log = Log(lines)
        if log.failure and pod.role == "coordinator":
            return log.failure
        _, has_reason, reason = "\n".join(lines).rpartition("error: ")
        if log.failure or has_reason:
            return f"{ending}: {log.failure or reason}"
        return log.explain(ending)

    def _problems(self, jobs: list[Manifest], pods: list[ListedPod]) -> Iterator[_PodProblem]:
        waiting = [pod for pod in pods if pod.is_waiting]
        unready = [
            p for p in pods if p.is_running and p.condition("Ready").get("status") == "False"
        ]
        wanted = Counter(coordinator=1, node=self._job.nodes)
        missing = wanted - Counter(pod.role for pod in pods if pod.counts)
        events = self._events() if missing or waiting or unready else []
        for event in events:
            if event.get("reason") in _DELAYS:
                about, text = event["involvedObject"]["name"], printable(event.get("message", ""))
                self._notify_once(("", event["reason"]), f"{about} is held up: {text}")
        for role in wanted:
            yield from self._why_missing(role, events, role in missing)
        if is_growing := any(event.get("reason") in _MACHINES_COMING for event in events):
            self._notify_once(("", "growing"), "waiting for the cluster to add machines")
        for pod in waiting:
            yield from self._why_not_started(pod, events)
            if not is_growing:
                yield from self._why_not_scheduled(pod)
        lost = {pod.spec["nodeName"] for pod in unready if _count(events, pod, "NodeNotReady")}
        for host in map(printable, sorted(lost)):
            text = f"the host {host} has stopped answering"
            self._notify_once(("host", host), f"{text}, so the pods there are to be replaced")
            # Then the control plane may be what is cut off, and a run that has begun may be well.
            text += ", but its pods aren't being replaced, as when most hosts seem lost at once"
            yield _PodProblem("node", "host", text, quiet_seconds=GRACE_SECONDS)
        for pod in pods:
            if pod.sidecar and pod.end["exitCode"]:
                yield from self._free(pod)
            if len(self._killed[pod.role, pod.block]) > RESTARTS and not pod.counts:
                yield _PodProblem(pod.role, "killed", f"{self._describe(pod)} kept being killed", 0)
        for status in (job["status"] for job in jobs):
            if blocks := status.get("failedIndexes"):
                yield _PodProblem("node", "spent", f"blocks {blocks} have lost too many pods", 0)
            elif any(each["type"] == "Failed" for each in status.get("conditions", ())):
                yield _PodProblem("coordinator", "spent", "the coordinator has lost too many pods")

    def _free(self, pod: ListedPod) -> Iterator[_PodProblem]:
        """A Job doesn't replace a pod in which anything still runs."""
        try:
            self._cluster.delete("Pod", pod.name)
        except RefusalError as error:
            if error.may_pass:
                raise
            text = f"{self._describe(pod)} has failed, and {printable(str(pod.sidecar))} keeps it"
            yield _PodProblem(pod.role, "sidecar", f"{text} from being replaced: {error}")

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
                text += f". {STORAGE_VARIABLE} sets that" * ("ephemeral-storage" in text)
                yield _PodProblem(role, "refused", f"the cluster refuses the run's pods: {text}")

    def _why_not_started(self, pod: ListedPod, events: list[Manifest]) -> Iterator[_PodProblem]:
        for status in (*pod.status.get("initContainerStatuses", ()), *pod.statuses):
            waiting = status["state"].get("waiting", {})
            reason, text = waiting.get("reason"), printable(waiting.get("message", ""))
            unpulled = f"cannot pull the image {printable(status['image'])}: {text}"
            if reason in _BAD_IMAGES:
                yield _PodProblem(pod.role, "name", unpulled, 0)
            # A kubelet that is asked for many pulls at once turns some away.
            elif reason in _PULL_FAILURES and "QPS exceeded" not in text:
                yield _PodProblem(pod.role, "image", unpulled, _pull_grace_seconds(events, pod))
            elif reason in _START_FAILURES:
                yield _PodProblem(pod.role, "start", f"{self._describe(pod)} cannot start: {text}")

    def _why_not_scheduled(self, pod: ListedPod) -> Iterator[_PodProblem]:
        condition = pod.condition("PodScheduled")
        if condition.get("reason") == "Unschedulable" and not pod.status.get("nominatedNodeName"):
            asked, why = pod.container["resources"]["requests"], condition.get("message", "")
            why += " --workers N needs fewer pods" * ("Too many pods" in why)
            text = (
                f"{self._describe(pod)} cannot be scheduled with {asked['cpu']} CPU, "
                f"{asked['memory']} of memory and {asked['ephemeral-storage']} of disk: "
            )
            yield _PodProblem(pod.role, "room", text + printable(why))

    def _events(self) -> list[Manifest]:
        """Those of this run. Events bear no labels, and most are of no interest."""
        others = ",".join(f"reason!={reason}" for reason in ("Scheduled", "Pulled", "Created"))
        others += ",reason!=Started,reason!=SuccessfulCreate"
        return [
            event
            for event in self._cluster.listed("Event", fieldSelector=others)
            if event["involvedObject"].get("name", "").startswith(self._run)
        ]

    def _describe(self, pod: ListedPod) -> str:
        if pod.role == "coordinator":
            return "the coordinator's pod"
        return f"the pod for {self._job.describe(pod.block)}"

    def _notify_once(self, key: tuple[str, str], text: str) -> None:
        if key not in self._notified:
            self._notified.add(key)
            self._progress.notice(text)


def _count(events: list[Manifest], pod: ListedPod, reason: str, start: str = "") -> int:
    return sum(
        int(event.get("count") or 1)
        for event in events
        if (event["involvedObject"]["name"], event.get("reason")) == (pod.name, reason)
        and event.get("message", "").startswith(start)
    )


def _pull_grace_seconds(events: list[Manifest], pod: ListedPod) -> int:
    """A pod's state names its last failure even while the next pull, a long one, goes well."""
    is_pulling = (
        _count(events, pod, "Pulling") > _count(events, pod, "Failed", "Failed to pull") > 0
    )
    return GRACE_SECONDS * (10 if is_pulling else 1)
