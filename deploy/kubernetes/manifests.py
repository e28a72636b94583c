"""The objects that make up a run, the same for `--on kubernetes` and for a written folder."""

import base64
import math
import posixpath
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from matchcover.base import events
from matchcover.deploy import commands, graph_file
from matchcover.deploy.kubernetes import archives, claim, pod, resources, tokens
from matchcover.graphs.split.graph import SplitGraph
from matchcover.jobs import job_file
from matchcover.jobs.job import Job
from matchcover.nodes.links.keys import TOKEN_VARIABLE

RUN_LABEL, ROLE_LABEL = "app.kubernetes.io/instance", "app.kubernetes.io/component"
FATAL_EXITS = (1, 2)  # The program gave its reason, and would give it again.
# For a problem that may pass. In this time a kubelet tries a pull twice more, an autoscaler looks
# several times, and a claim has four chances to be bound.
GRACE_SECONDS = 60
IMAGE_ADVICE = (
    "set MATCHCOVER_IMAGE to an image of this matchcover that the cluster can pull. To make one: "
    "docker build --file deploy/Dockerfile --tag REGISTRY/matchcover:TAG . && "
    "docker push REGISTRY/matchcover:TAG"
)

# A cluster takes 50 s to notice a lost host. Its pods then stay for `_TOLERATION_SECONDS`, in place
# of the usual 300, and a Job waits 10 s to replace one. The patience leaves time to pull an image.
_TOLERATION_SECONDS, _PATIENCE_SECONDS = 10, 180
_HOST_TAINTS = ("node.kubernetes.io/not-ready", "node.kubernetes.io/unreachable")
_REPLACEMENTS = 10  # Of one pod, whether it failed or was deleted. A round figure.
# A podFailurePolicy could tell those apart. But with one, a Job waits for a deleted pod's kubelet
# to confirm its end, which on a lost host is never.
_REPLACING = {"podReplacementPolicy": "TerminatingOrFailed"}
_ABANDONED_SECONDS = 3600  # A round figure: how long a pod waits for a peer that may never come.
_FINISHED_TTL_SECONDS = 600  # Time to read a finished Job's logs before the cluster removes it.

Manifest = dict[str, Any]


@dataclass(frozen=True)
class Manifests:
    """With a `token`, for a launcher that watches the run. Without, for a written folder."""

    job: Job
    name: str
    image: str
    outputs: Sequence[str] = ()  # More flags for the coordinator.
    token: str | None = None
    archive: bytes | None = None  # See `write_job`. Without it, the pod waits to be sent it.
    file_bytes: int = 0  # What `write_job` returned.

    def coordinator(self) -> Manifest:
        job, has_launcher = self.job, self.token is not None
        flags = [*graph_file.flags_for(job.graph), *self.outputs, f"--job={archives.LISTS_FILE}"]
        command = [*pod.COMMAND, "attend", str(_ABANDONED_SECONDS if has_launcher else "inf")]
        command += commands.coordinator_command(
            archives.graph_name(job), flags, archives.result_path(job), host="[::]"
        )
        folders = commands.JOB_FOLDER, commands.ATTACHMENTS_FOLDER, commands.RESULTS_FOLDER
        volumes: dict[str, Manifest] = {folder: {"emptyDir": {}} for folder in folders}
        volumes |= self._claimed()
        given = {job_file.NAME: commands.JOB_FILE}
        if self.archive is not None:
            given["archive"] = str(pod.GIVEN_ARCHIVE)
        volumes |= self._mounted(given)
        needs = resources.for_coordinator(job, self.file_bytes)
        template = self._pod("coordinator", command, needs, volumes)
        template["spec"]["hostname"] = self.name  # So that its log gives the Service's name.
        spec = {"backoffLimit": _REPLACEMENTS, **_REPLACING, "template": template}
        if has_launcher:  # Should the launcher be killed, this takes all that the Job owns with it.
            spec["ttlSecondsAfterFinished"] = _FINISHED_TTL_SECONDS
        return self._object("batch/v1", "Job", f"{self.name}-coordinator", spec=spec)

    def nodes(self) -> Manifest:
        job, name = self.job, tokens.nodes_name(self.name)
        command = [*commands.node_command(job, self.name), f"--timeout={_ABANDONED_SECONDS}"]
        command += [f"--allow={commands.JOB_FOLDER}", "--stand-by"]
        volumes = self._claimed()
        for path in commands.plugin_files(job):
            volumes |= self._mounted({"algorithm": path})
        if self.token is None:
            command = [*tokens.COMMAND, *command]
        template = self._pod("node", command, resources.for_node(job), volumes)
        template["spec"]["containers"][0]["command"].append("--block=$(JOB_COMPLETION_INDEX)")
        template["spec"]["subdomain"] = name
        spec = {
            "completionMode": "Indexed",
            "completions": job.nodes,
            "parallelism": job.nodes,
            # With a back-off for the whole Job, each failure would delay every other restart.
            "backoffLimitPerIndex": _REPLACEMENTS,
            **_REPLACING,
            "template": template,
        }
        return self._object("batch/v1", "Job", name, spec=spec)

    def other_objects(self) -> list[Manifest]:
        """All but the two Jobs."""
        ours = {"matchLabels": {RUN_LABEL: self.name}}
        policy = {"podSelector": ours, "ingress": [{"from": [{"podSelector": ours}]}]}
        ports = [{"name": "join", "port": commands.PORT}]
        objects = []
        if self.token is None:
            ports.append({"name": "token", "port": tokens.PORT})
            names = {"clusterIP": "None", "publishNotReadyAddresses": True}
            objects.append(self._service(tokens.nodes_name(self.name), "node", names))
        else:
            objects.append(self._object("v1", "Secret", stringData={"token": self.token}))
        config = self._object("v1", "ConfigMap", data={job_file.NAME: self._job_file()})
        files = {"archive": self.archive, "algorithm": self.job.plugin and self.job.plugin.source}
        if data := {key: base64.b64encode(file).decode() for key, file in files.items() if file}:
            config["binaryData"] = data
        return [
            *objects,
            config,
            self._object("networking.k8s.io/v1", "NetworkPolicy", spec=policy),
            self._service(self.name, "coordinator", {"ports": ports}),
        ]

    def _job_file(self) -> str:
        job, folder = self.job, commands.ATTACHMENTS_FOLDER
        options = job_file.options_of(job, folder, from_now=self.token is not None)
        options["patience"] = job.options.patience_seconds or _patience_seconds(job)
        return job_file.text({key: options[key] for key in options if key not in archives.LISTS})

    def _object(self, version: str, kind: str, name: str = "", **fields: object) -> Manifest:
        metadata = {"name": name or self.name, "labels": self._labels()}
        return {"apiVersion": version, "kind": kind, "metadata": metadata, **fields}

    def _labels(self) -> dict[str, str]:
        return {"app.kubernetes.io/name": "matchcover", RUN_LABEL: self.name}

    def _service(self, name: str, role: str, spec: Manifest) -> Manifest:
        selector = {RUN_LABEL: self.name, ROLE_LABEL: role}
        return self._object("v1", "Service", name, spec=spec | {"selector": selector})

    def _mounted(self, paths: dict[str, str]) -> dict[str, Manifest]:
        """A volume that puts the ConfigMap's keys at these paths, which are in one folder."""
        (folder,) = {posixpath.dirname(path) for path in paths.values()}
        items = [{"key": key, "path": posixpath.basename(path)} for key, path in paths.items()]
        return {folder: {"configMap": {"name": self.name, "items": items}}}

    def _claimed(self) -> dict[str, Manifest]:
        if not (claimed := archives.claim_for(self.job)):
            return {}
        source = {"claimName": claimed.name, "readOnly": True}
        return {commands.JOB_FOLDER: {"persistentVolumeClaim": source}}

    def _variables(self, role: str) -> list[Manifest]:
        secret = {"name": self.name, "key": "token", "optional": self.token is None}
        sources: dict[str, Manifest] = {TOKEN_VARIABLE: {"secretKeyRef": secret}}
        values = {tokens.RUN_VARIABLE: self.name} if self.token is None else {events.VARIABLE: "1"}
        if role == "coordinator" and self.token is None:
            job_id = {"fieldPath": "metadata.labels['batch.kubernetes.io/controller-uid']"}
            sources[tokens.JOB_ID_VARIABLE] = {"fieldRef": job_id}
        graph, claimed = self.job.graph, archives.claim_for(self.job)
        if role == "coordinator" and claimed and isinstance(graph, SplitGraph):
            values[claim.VARIABLE] = str(claimed)
            values[claim.IDENTITY_VARIABLE] = graph.manifest.identity
        return [
            *({"name": name, "valueFrom": source} for name, source in sources.items()),
            *({"name": name, "value": _literal(value)} for name, value in values.items()),
        ]

    def _pod(
        self, role: str, command: list[str], needs: resources.Resources, volumes: Manifest
    ) -> Manifest:
        container: Manifest = {
            "name": role,
            "image": self.image,
            "imagePullPolicy": "IfNotPresent",
            "command": list(map(_literal, command)),
            "env": self._variables(role),
            "resources": needs,
            "securityContext": {
                "allowPrivilegeEscalation": False,
                "capabilities": {"drop": ["ALL"]},
            },
        }
        toleration: Manifest = {"operator": "Exists", "effect": "NoExecute"}
        toleration |= {"tolerationSeconds": _TOLERATION_SECONDS}
        spec = {
            "containers": [container],
            "restartPolicy": "Never",
            # With any grace, a deleted pod on a lost host would be listed until that came back.
            "terminationGracePeriodSeconds": 0,
            "tolerations": [{"key": taint, **toleration} for taint in _HOST_TAINTS],
            "automountServiceAccountToken": False,
            "enableServiceLinks": False,
            "shareProcessNamespace": True,  # Python as process 1 would ignore signals.
            "securityContext": {"runAsNonRoot": True, "seccompProfile": {"type": "RuntimeDefault"}},
        }
        if volumes:  # kubectl would take an empty list for a change, each time it is applied.
            container["volumeMounts"] = [{"name": path[1:], "mountPath": path} for path in volumes]
            spec["volumes"] = [{"name": path[1:], **source} for path, source in volumes.items()]
        labels = self._labels() | {ROLE_LABEL: role}
        annotations = {"kubectl.kubernetes.io/default-container": role}  # Beside any sidecar.
        return {"metadata": {"labels": labels, "annotations": annotations}, "spec": spec}


def _literal(text: str) -> str:
    """Kubernetes would take $(NAME) for a variable."""
    return text.replace("$", "$$")


def _patience_seconds(job: Job) -> float:
    """Long enough for a pod to be replaced, but leaving time to finish without it."""
    timeout = job.options.timeout_seconds or math.inf
    return max(job.patience_seconds, min(_PATIENCE_SECONDS, 2 * timeout / 3))
