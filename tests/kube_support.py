"""A real Kubernetes cluster for tests, and runs on it that are watched from outside."""

import contextlib
import itertools
import json
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import psutil
import yaml
from container_runs import SEED
from docker_support import ROOT, checked, engine, offline_image, unique_name, wait_until
from support import COMMAND, cli

_KINDS = "jobs,pods,services,secrets,configmaps,networkpolicies"


def documented_role():
    page = (ROOT / "docs/kubernetes.md").read_text()
    return yaml.safe_load(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])


@contextlib.contextmanager
def started_cluster():
    """Skips the test if this machine can't hold one."""
    client, script, pipe = engine(), checked("kube-cluster"), subprocess.PIPE
    image, halting = offline_image(), f"{unique_name()}:halting"
    mould = client.containers.create(image)
    mould.commit(halting, changes=["ENV MATCHCOVER_BREAK=2"])
    mould.remove()
    command = [script, f"--image={image}", f"--image={halting}", "sh", "-c", "echo $$; read _"]
    try:
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:
            shell = process.stdout.readline()
            assert shell, "the cluster did not start"
            yield Cluster(psutil.Process(process.pid), psutil.Process(int(shell)), image, halting)
    finally:
        client.images.remove(halting)


class Cluster:
    """Nodes of the image `halting` stop themselves in their second round."""

    def __init__(self, script, shell, image, halting):
        self.script, self.image, self.halting = script, image, halting
        self.command_prefix = ["nsenter", f"--target={shell.pid}", "--net"]
        self.environment = shell.environ()
        self.numbers = itertools.count()

    def call(self, *command, **options):
        options = {"env": self.environment, "capture_output": True, "text": True} | options
        done = subprocess.run([*self.command_prefix, *map(str, command)], **options)
        assert done.returncode == 0, done.stderr
        return done.stdout


class Run:
    """In a namespace that enforces `restricted`, as a user with just the documented permissions."""

    def __init__(self, cluster, parent, rules=None):
        self.cluster, self.namespace = cluster, f"test-{next(cluster.numbers)}"
        self.folder = parent / self.namespace
        self.folder.mkdir()
        self.result, self.log, self.process = self.folder / "result.json", self.folder / "log", None
        self._rules, self._name = rules, None

    def kubectl(self, *words, **options):
        """As the cluster's administrator."""
        return self.cluster.call("kubectl", f"--namespace={self.namespace}", *words, **options)

    def listed(self, kinds, *flags):
        return json.loads(self.kubectl("get", kinds, *flags, "--output=json"))["items"]

    def start(self, graph, *flags, objects=(), **variables):
        """`matchcover run`. The namespace first gets `objects`."""
        self._prepare(self._rules or documented_role()["rules"][:-1], objects, variables)
        flags = [*flags, "--on=kubernetes", f"--seed={SEED}", f"--output={self.result}"]
        return self._spawn([*COMMAND, "run", graph, *flags])

    def apply(self, graph, *flags, objects=(), **variables):
        """`matchcover kubernetes`, and then the two commands that it prints."""
        self._prepare(documented_role()["rules"], objects, variables)
        self.written = self.folder / "my run"
        flags = [*flags, f"--seed={SEED}", f"--output={self.written}"]
        done = cli("kubernetes", graph, *flags, env=self._environment)
        assert done.returncode == 0, done.stderr
        apply, fetch = map(shlex.split, re.findall(r"^  (.*)", done.stdout, re.MULTILINE))
        self.cluster.call(*apply, env=self._environment)
        self.result = self.written / "results/result.json"
        return self._spawn(fetch)

    def apply_copy(self, folder):
        """Runs a folder that was written before, on the cluster's image."""
        self._prepare(documented_role()["rules"], (), {})
        self.written = shutil.copytree(folder, self.folder / "copy")
        text = (self.written / "run.yaml").read_text()
        text = text.replace("image: matchcover\n", f"image: {self.cluster.image}\n")
        (self.written / "run.yaml").write_text(text)
        self.cluster.call("kubectl", "apply", "-k", self.written, env=self._environment)
        self.result = self.written / "results/result.json"
        return self._spawn(["sh", self.written / "fetch"])

    @property
    def name(self):
        self._name = self._name or self.wait_until(lambda: self.listed("networkpolicies"))[0]
        return self._name["metadata"]["name"]

    def halted(self):
        """By block: the nodes' processes that stand at their break."""
        found = {}
        for process in self.cluster.script.children(recursive=True):
            with contextlib.suppress(psutil.Error):
                if process.status() == psutil.STATUS_STOPPED:
                    words = process.cmdline()
                    if any(word.startswith(f"--join={self.name}:") for word in words):
                        found[int(words[-1].removeprefix("--block="))] = process
        return found

    def await_halted(self, count):
        return self.wait_until(lambda: len(found := self.halted()) == count and found)

    def wake(self, but=None):
        for block, process in self.halted().items():
            with contextlib.suppress(psutil.NoSuchProcess):
                if block != but:
                    process.resume()

    def wait_until(self, condition):
        def while_running():
            assert self.process.poll() is None, self.log.read_text()
            return condition()

        return wait_until(while_running)

    def await_line(self, pattern):
        self.wait_until(lambda: re.search(pattern, self.log.read_text()))

    def delete_pods(self, *roles):
        """Each role is a block's number, or 'coordinator'."""
        starts = tuple(f"pod/{self.name}-{'nodes-' * (r != 'coordinator')}{r}-" for r in roles)
        pods = [p for p in self.kubectl("get", "pods", "-oname").split() if p.startswith(starts)]
        assert len(pods) == len(roles)
        self.kubectl("delete", "--wait=false", *pods)

    def finish(self, code=0):
        """Waits for that exit code. Returns what was said, once nothing of the run is left."""
        self.process.wait(200)
        said = self.log.read_text()
        assert self.process.returncode == code and "Traceback" not in said, said
        if hasattr(self, "written"):
            self.cluster.call("kubectl", "delete", "-k", self.written, env=self._environment)
            wait_until(lambda: not self.leftovers())
        assert self.leftovers() == []
        return said

    def leftovers(self):
        selector = "--selector=app.kubernetes.io/name=matchcover"
        return self.kubectl("get", _KINDS, selector, "--output=name").split()

    def close(self):
        if self.process and self.process.poll() is None:
            self.process.kill()
            self.process.wait()
            self.kubectl("delete", "jobs", "--all", "--wait=false")

    def _prepare(self, rules, objects, variables):
        level = {"pod-security.kubernetes.io/enforce": "restricted"}
        binding = {
            "roleRef": {"kind": "Role", "name": "matchcover"},
            "subjects": [{"kind": "ServiceAccount", "name": "user"}],
        }
        role = documented_role()
        items = [
            manifest("Namespace", self.namespace, labels=level),
            manifest("ServiceAccount", "user"),
            role | {"rules": rules},
            role | {"kind": "RoleBinding", "rules": None} | binding,
            *objects,
        ]
        self.kubectl("create", "--validate=false", "-f-", input=yaml.safe_dump_all(items))
        config = yaml.safe_load(Path(self.cluster.environment["KUBECONFIG"]).read_text())
        config["users"][0]["user"]["token"] = self.kubectl("create", "token", "user").strip()
        config["contexts"][0]["context"]["namespace"] = self.namespace
        (kubeconfig := self.folder / "kubeconfig").write_text(yaml.safe_dump(config))
        settings = {"KUBECONFIG": str(kubeconfig), "MATCHCOVER_IMAGE": self.cluster.image}
        settings |= {f"MATCHCOVER_{name.upper()}": value for name, value in variables.items()}
        self._environment = self.cluster.environment | settings

    def _spawn(self, command):
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [*self.cluster.command_prefix, *map(str, command)],
                env=self._environment,
                cwd=self.folder,
                stdout=log,
                stderr=log,
            )
        return self


def manifest(kind, name, spec=None, labels=None):
    metadata = {"name": name, "labels": labels}
    return {"apiVersion": "v1", "kind": kind, "metadata": metadata} | (
        {"spec": spec} if spec else {}
    )


def claim_on(folder):
    """The objects of a volume claim `graphs` that holds `folder`."""
    folder.chmod(0o755)
    name = unique_name()
    terms = {"accessModes": ["ReadOnlyMany"], "storageClassName": ""}
    volume = {"capacity": {"storage": "1Gi"}, "hostPath": {"path": str(folder)}}
    wish = {"resources": {"requests": {"storage": "1Gi"}}, "volumeName": name}
    return [
        manifest("PersistentVolume", name, terms | volume),
        manifest("PersistentVolumeClaim", "graphs", terms | wish),
    ]


def wake_until_ended(*runs, but=None):
    def have_ended():
        going = [run for run in runs if run.process.poll() is None]
        for run in going:
            run.wake(but)
        return not going

    wait_until(have_ended, 200)
