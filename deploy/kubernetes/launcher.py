"""Makes a run's objects, watches them until there is a result, and removes them."""

import contextlib
import secrets
import tempfile
import time
from pathlib import Path
from typing import IO

from matchcover.base.errors import InputError, RunError
from matchcover.base.progress import Progress
from matchcover.base.text import counted
from matchcover.deploy.docker.image import ready_image
from matchcover.deploy.interrupts import uninterrupted
from matchcover.deploy.kubernetes import archives
from matchcover.deploy.kubernetes.client import ClusterError, KubeClient
from matchcover.deploy.kubernetes.diagnosis import Diagnosis, is_in, role_of
from matchcover.deploy.kubernetes.manifests import IMAGE_ADVICE, RUN_LABEL, Manifest, Manifests
from matchcover.deploy.kubernetes.transfer import OUTAGE_SECONDS, PodTransfer
from matchcover.jobs.job import Job
from matchcover.results.result import Result

_POLL_SECONDS = 0.2  # So that progress and Ctrl-C seem immediate.
_REMOVAL_SECONDS = 120  # A round figure. After it, the user is told what is left.


def run_on_kubernetes(job: Job, progress: Progress) -> Result:
    if not (image := ready_image()):
        raise InputError(IMAGE_ADVICE)
    for notice in archives.notices(job):
        progress.notice(notice)
    cluster = KubeClient()
    cluster.check_permissions()
    name, outputs = f"matchcover-{secrets.token_hex(4)}", ["--trace"] * job.options.record
    manifests = Manifests(job, name, image, outputs, token=secrets.token_hex(32))
    try:
        with tempfile.NamedTemporaryFile(prefix="matchcover-") as archive:
            progress.step("packing the graph")
            archives.write_job(job, archive)
            archive.flush()
            with contextlib.closing(
                _KubernetesRun(cluster, manifests, Path(archive.name), progress)
            ) as run:
                pods = counted(job.nodes + 1, "pod")
                progress.notice(f"starting {pods} in the namespace {cluster.namespace}, as {name}")
                run.start()
                found = run.follow()
        progress.step("checking the proof")
        with found:
            return archives.read_result(job, found, progress)
    except OSError as error:
        raise RunError(f"cannot use the temporary folder: {error.strerror}; set TMPDIR") from None


class _KubernetesRun:
    def __init__(
        self, cluster: KubeClient, manifests: Manifests, archive: Path, progress: Progress
    ) -> None:
        self._cluster, self._archive, self._progress = cluster, archive, progress
        self._job, self._selector = manifests.job, f"{RUN_LABEL}={manifests.name}"
        self._objects = [manifests.coordinator(), *manifests.other_objects(), manifests.nodes()]
        self._diagnosis = Diagnosis(cluster, self._job, manifests.name, progress)
        self._transfer: PodTransfer | None = None
        self._began_at = time.monotonic()
        self._is_replacement = False  # Whether the nodes began under an earlier coordinator.

    @uninterrupted()
    def start(self) -> None:
        """The coordinator's Job owns the rest, so that deleting it is always enough."""
        first, *rest = self._objects
        made = self._cluster.create(first)["metadata"]
        owner = {"apiVersion": "batch/v1", "kind": "Job", "name": made["name"], "uid": made["uid"]}
        for manifest in rest:
            manifest["metadata"]["ownerReferences"] = [owner]
            self._cluster.create(manifest)

    def follow(self) -> IO[bytes]:
        """The results. Looks at the cluster less often the more pods there are to list."""
        limit, poll_at = self._job.time_limit, 0.0
        heard_at = time.monotonic()
        while True:
            if transfer := self._transfer:
                transfer.follower.relay()
                limit.can_wind_up |= transfer.has_all_nodes
                if transfer.result is not None:
                    return transfer.result
            if time.monotonic() >= poll_at:
                try:
                    self._poll()
                    heard_at = time.monotonic()
                except ClusterError as error:
                    if not error.is_transient or time.monotonic() > heard_at + OUTAGE_SECONDS:
                        raise
                poll_at = time.monotonic() + 1 + self._job.nodes / 100
            if transfer and transfer is self._transfer and transfer.error:
                raise transfer.error
            time.sleep(_POLL_SECONDS)

    def close(self) -> None:
        try:
            with contextlib.suppress(KeyboardInterrupt), uninterrupted():  # It is ending anyway.
                self._progress.step("removing the pods")
                self._job.time_limit.can_wind_up = False
                self._drop_transfer()
                self._remove(self._objects, self._selector)
        except ClusterError as error:
            self._progress.warning(
                f"{error}. To remove what is left: kubectl delete jobs --selector={self._selector}"
            )

    def _poll(self) -> None:
        jobs = self._cluster.listed("Job", label_selector=self._selector)
        pods = self._cluster.listed("Pod", label_selector=self._selector)
        self._diagnosis.check(jobs, pods, has_begun=self._job.time_limit.can_wind_up)
        running = [pod for pod in pods if is_in(pod, "Running")]
        names = [pod["metadata"]["name"] for pod in running if role_of(pod) == "coordinator"]
        if self._transfer and self._transfer.name not in names:
            self._drop_transfer()
            self._is_replacement = True
            self._progress.notice("the coordinator's pod has gone; waiting for the next")
        if self._transfer is None:
            self._progress.step(f"{len(running):,} of {self._job.nodes + 1:,} pods are running")
            if not names:
                self._check_timeout()
                return
            self._transfer = PodTransfer(self._cluster, names[0], self._archive, self._progress)
        if not self._job.time_limit.seconds_left:
            self._transfer.wind_up()
        have_left = any(is_in(pod, "Succeeded") for pod in pods)
        if have_left and self._is_replacement and not self._transfer.has_dismissed:
            self._progress.notice("the result went with that pod, so the nodes start again")
            self._is_replacement = False
            self._replace_nodes()

    def _check_timeout(self) -> None:
        """A coordinator that runs does this itself, and can say more."""
        timeout = self._job.options.timeout_seconds
        if timeout is not None and time.monotonic() > self._began_at + timeout:
            raise RunError(f"timed out after {timeout:g} s: the coordinator's pod isn't running")

    def _replace_nodes(self) -> None:
        nodes = self._objects[-1]
        self._remove([nodes], f"batch.kubernetes.io/job-name={nodes['metadata']['name']}")
        with uninterrupted():
            self._cluster.create(nodes)

    def _drop_transfer(self) -> None:
        if self._transfer:
            self._transfer.done.set()
        self._transfer = None

    def _remove(self, objects: list[Manifest], pods: str) -> None:
        """Delete `objects`, and wait until no pod matches the selector `pods`."""
        for manifest in objects:
            self._cluster.delete(manifest)
        deadline = time.monotonic() + _REMOVAL_SECONDS
        while self._cluster.listed("Pod", label_selector=pods):
            if time.monotonic() > deadline:
                raise ClusterError(f"some pods are still there after {_REMOVAL_SECONDS} s")
            time.sleep(_POLL_SECONDS + self._job.nodes / 200)
