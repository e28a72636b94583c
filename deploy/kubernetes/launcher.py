"""Makes a run's objects, watches them until there is a result, and removes them."""

import contextlib
import functools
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
from matchcover.deploy.kubernetes.client import KubeClient
from matchcover.deploy.kubernetes.diagnosis import Diagnosis
from matchcover.deploy.kubernetes.listing import ListedPod
from matchcover.deploy.kubernetes.manifests import IMAGE_ADVICE, RUN_LABEL, Manifest, Manifests
from matchcover.deploy.kubernetes.transfer import PodTransfer
from matchcover.deploy.retries import (
    CLEARING_UP,
    FOLLOWING,
    SETTING_UP,
    OutOfTouchError,
    Persistence,
    Retries,
)
from matchcover.jobs.job import Job
from matchcover.results.result import Result

_POLL_SECONDS = 0.2  # So that progress and Ctrl-C seem immediate.
_REMOVAL_SECONDS = 120  # A round figure. After it, the user is told what is left.


def run_on_kubernetes(job: Job, progress: Progress) -> Result:
    if not (image := ready_image()):
        raise InputError(IMAGE_ADVICE)
    for notice in archives.notices(job):
        progress.notice(notice)
    cluster = KubeClient(retries := Retries(progress, job.options.timeout_seconds))
    cluster.check_permissions()
    name, outputs = f"matchcover-{secrets.token_hex(4)}", ["--trace"] * job.options.record
    try:
        with tempfile.NamedTemporaryFile(prefix="matchcover-") as archive:
            progress.step("packing the graph")
            size, token = archives.write_job(job, archive), secrets.token_hex(32)
            archive.flush()
            manifests = Manifests(job, name, image, outputs, token, file_bytes=size)
            with contextlib.closing(
                _KubernetesRun(cluster, retries, manifests, Path(archive.name), progress)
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
        self,
        cluster: KubeClient,
        retries: Retries,
        manifests: Manifests,
        archive: Path,
        progress: Progress,
    ) -> None:
        self._cluster, self._retries = cluster, retries
        self._archive, self._progress = archive, progress
        self._job, self._selector = manifests.job, f"{RUN_LABEL}={manifests.name}"
        self._objects = [manifests.coordinator(), *manifests.other_objects(), manifests.nodes()]
        self._diagnosis = Diagnosis(cluster, self._job, manifests.name, progress)
        self._transfer: PodTransfer | None = None
        self._is_replacement = False  # Whether the nodes began under an earlier coordinator.
        self._is_kept = False
        self._removal = f"kubectl delete jobs --namespace={cluster.namespace} -l {self._selector}"

    def start(self) -> None:
        """The coordinator's Job owns the rest, so that deleting it is always enough."""
        first, *rest = self._objects
        self._create(first)
        if not (jobs := self._retries.call(self._jobs, SETTING_UP)):
            raise RunError(f"someone has deleted the Job {first['metadata']['name']}")
        made = jobs[0]["metadata"]
        owner = {"apiVersion": "batch/v1", "kind": "Job", "name": made["name"], "uid": made["uid"]}
        for manifest in rest:
            manifest["metadata"]["ownerReferences"] = [owner]
            self._create(manifest)

    def follow(self) -> IO[bytes]:
        """The results. Looks at the cluster less often the more pods there are to list."""
        while not (self._transfer and self._transfer.result):
            if self._transfer and self._transfer.error:
                raise self._out_of_touch(self._transfer.error)
            try:
                self._retries.call(self._poll, FOLLOWING, self._attend)
            except OutOfTouchError as error:
                if not (self._transfer and self._transfer.result):
                    raise self._out_of_touch(error) from None
            self._attend(1 + self._job.nodes / 100)
        return self._transfer.result

    def close(self) -> None:
        self._job.time_limit.can_wind_up = False
        self._drop_transfer()
        if self._is_kept:
            return
        try:
            with contextlib.suppress(KeyboardInterrupt), uninterrupted():  # It is ending anyway.
                self._progress.step("removing the pods")
                self._remove(self._objects, self._selector, CLEARING_UP)
        except OutOfTouchError as error:
            self._progress.warning(f"{error}. To remove what is left: {self._removal}")

    def _out_of_touch(self, error: Exception) -> Exception:
        """The error to end with. A pod that may hold an answer is left to hold it."""
        if not (self._transfer and self._transfer.has_all_nodes):
            return error
        self._is_kept = True
        reason = str(error) if isinstance(error, RunError) else repr(error)
        return RunError(
            f"{reason}\nThe run is left as it is, and holds any result for an hour after it ends. "
            f"To fetch that, and then remove the run:\n"
            f"  {self._transfer.fetch_command}\n  {self._removal}"
        )

    def _attend(self, seconds: float) -> None:
        """Show the progress and pass on a wish to wind up, for so long or until there is news."""
        limit, until = self._job.time_limit, time.monotonic() + seconds
        while time.monotonic() < until:
            if not (transfer := self._transfer):
                time.sleep(_POLL_SECONDS)
                continue
            is_done = transfer.done.wait(_POLL_SECONDS)
            transfer.mailbox.relay()
            limit.can_wind_up |= transfer.has_all_nodes
            if is_done:
                return
            if not limit.seconds_left:
                transfer.wind_up()

    def _poll(self) -> None:
        if self._transfer and self._transfer.done.is_set():
            return
        jobs, pods = self._jobs(), self._pods(self._selector)
        if self._transfer and self._transfer.result:
            return
        self._diagnosis.check(jobs, pods, has_begun=self._job.time_limit.can_wind_up)
        running = [pod for pod in pods if pod.is_running]
        names = [pod.name for pod in running if pod.role == "coordinator"]
        if self._transfer and self._transfer.name not in names:
            self._drop_transfer()
            self._is_replacement = True
            self._progress.notice("the coordinator's pod has gone; waiting for the next")
        if self._transfer is None:
            self._progress.step(f"{len(running):,} of {self._job.nodes + 1:,} pods are running")
            if not names:
                self._check_timeout()
                return
            means = self._archive, self._retries, self._progress
            self._transfer = PodTransfer(self._cluster, names[0], *means)
        # Pods on a lost host are no longer listed, and beside a sidecar a Job counts none.
        have_left = any(pod.has_left for pod in pods)
        have_left |= any(job["status"].get("succeeded") for job in jobs)
        if have_left and self._is_replacement and not self._transfer.has_all_nodes:
            self._progress.notice("the result went with that pod, so the nodes start again")
            self._is_replacement = False
            self._replace_nodes()

    def _check_timeout(self) -> None:
        """A coordinator that runs does this itself, and can say more."""
        if time.monotonic() > self._retries.deadline:
            timeout = self._job.options.timeout_seconds
            raise RunError(f"timed out after {timeout:g} s: the coordinator's pod isn't running")

    def _replace_nodes(self) -> None:
        nodes = self._objects[-1]
        selector = f"batch.kubernetes.io/job-name={nodes['metadata']['name']}"
        self._remove([nodes], selector, SETTING_UP)
        self._create(nodes)

    def _drop_transfer(self) -> None:
        if self._transfer:
            self._transfer.close()
        self._transfer = None

    def _jobs(self) -> list[Manifest]:
        return self._cluster.listed("Job", labelSelector=self._selector)

    def _pods(self, selector: str) -> list[ListedPod]:
        return list(map(ListedPod, self._cluster.listed("Pod", labelSelector=selector)))

    def _create(self, manifest: Manifest) -> None:
        create = functools.partial(self._cluster.create, manifest)
        self._retries.call(uninterrupted()(create), SETTING_UP)

    def _remove(self, objects: list[Manifest], pods: str, persistence: Persistence) -> None:
        """Delete `objects`, and wait until no pod matches the selector `pods`."""
        retries = Retries(self._progress)  # The run's timeout is no reason to leave anything.
        for each in objects:
            delete = functools.partial(self._cluster.delete, each["kind"], each["metadata"]["name"])
            retries.call(delete, persistence)
        deadline = time.monotonic() + _REMOVAL_SECONDS
        while retries.call(lambda: self._pods(pods), persistence):
            if time.monotonic() > deadline:
                raise OutOfTouchError(f"some pods are still there after {_REMOVAL_SECONDS} s")
            time.sleep(_POLL_SECONDS + self._job.nodes / 200)
