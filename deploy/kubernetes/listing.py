"""What the cluster's list of pods tells of each, where it may have added containers of its own."""

from matchcover.deploy.kubernetes.manifests import ROLE_LABEL, Manifest

_INDEX = "batch.kubernetes.io/job-completion-index"


class ListedPod:
    """`container`, `state` and `end` are those of our own container, which is named `role`."""

    def __init__(self, listed: Manifest) -> None:
        metadata, self.spec, self.status = listed["metadata"], listed["spec"], listed["status"]
        self.name: str = metadata["name"]
        self.role: str = metadata["labels"][ROLE_LABEL]
        self.block = int(metadata.get("annotations", {}).get(_INDEX, 0))
        self.is_deleted = "deletionTimestamp" in metadata
        self.statuses: list[Manifest] = self.status.get("containerStatuses", [])
        ours = (each["state"] for each in self.statuses if each["name"] == self.role)
        self.state: Manifest = next(ours, {})
        self.end: Manifest = self.state.get("terminated", {})

    @property
    def container(self) -> Manifest:
        return dict(next(each for each in self.spec["containers"] if each["name"] == self.role))

    @property
    def counts(self) -> bool:
        """Whether its Job takes it for one of the pods that it should have."""
        return self.status["phase"] != "Failed" and not self.is_deleted

    @property
    def is_running(self) -> bool:
        return self.counts and "running" in self.state

    @property
    def is_waiting(self) -> bool:
        return self.counts and not self.is_running and not self.end

    @property
    def has_left(self) -> bool:
        return not self.is_deleted and self.end.get("exitCode") == 0

    @property
    def sidecar(self) -> str | None:
        """The name of one that has outlived our container, and so keeps the pod from ending."""
        running = (each["name"] for each in self.statuses if "running" in each["state"])
        return next(running, None) if self.counts and self.end else None

    def condition(self, kind: str) -> Manifest:
        return next((c for c in self.status.get("conditions", ()) if c["type"] == kind), {})
