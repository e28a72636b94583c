"""A real Kubernetes cluster for tests, and runs on it that are watched from outside."""

import asyncio
import contextlib
import functools
import itertools
import json
import re
import shlex
import shutil
import ssl
import subprocess
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import yaml
from container_runs import SEED
from docker_support import ROOT, checked, engine, offline_image, unique_name, wait_until
from faulty_proxy import FaultyProxy
from support import COMMAND, cli

import matchcover

LONG = "--workers=2", "--refine=deep", "--effort=1000"
_KINDS = "jobs,pods,services,secrets,configmaps,networkpolicies"


def documented_role():
    page = (ROOT / "docs/kubernetes.md").read_text()
    return yaml.safe_load(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])


@contextlib.contextmanager
def started_cluster(*flags):
    """Skips the test if this machine can't hold one."""
    client, script, pipe = engine(), checked("kube-cluster"), subprocess.PIPE
    image, halting = offline_image(), f"{unique_name()}:halting"
    mould = client.containers.create(image)
    mould.commit(halting, changes=["ENV MATCHCOVER_BREAK=2"])
    mould.remove()
    command = [script, f"--image={image}", f"--image={halting}", *flags]
    command += ["sh", "-c", "echo $$; read _"]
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
        self.network = f"/proc/{shell.pid}/ns/net"
        self.command_prefix = ["nsenter", f"--net={self.network}"]
        self.environment = shell.environ()
        self.numbers = itertools.count()

    def call(self, *command, **options):
        options = {"env": self.environment, "capture_output": True, "text": True} | options
        done = subprocess.run([*self.command_prefix, *map(str, command)], **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def harm(self, verb, host):
        self.call(ROOT / "scripts/cluster-host", verb, host)

    def processes(self):
        """Each with its words."""
        for process in self.script.children(recursive=True):
            with contextlib.suppress(psutil.Error):
                yield process, process.cmdline()

    def hosts(self):
        """By name: the first process of each that is up."""
        firsts = ((process, words) for process, words in self.processes() if words[:1] == ["bash"])
        return {words[-1]: each for each, words in firsts if words[1].endswith("kube-host")}

    def programs(self):
        """Those of matchcover, on any host."""
        return [words for _, words in self.processes() if words[:1] == ["python"]]

    def mutate_pods(self, label, patches, sign):
        """From now on the pods of a namespace with that label get these JSON patches, in CEL.
        They put the word `sign` in a coordinator's pod."""
        version, name = "admissionregistration.k8s.io/v1beta1", {"name": label}
        pods = {"apiGroups": [""], "apiVersions": ["v1"], "resources": ["pods"]}
        labelled = {"matchExpressions": [{"key": label, "operator": "Exists"}]}
        match = {
            "resourceRules": [pods | {"operations": ["CREATE"]}],
            "namespaceSelector": labelled,
        }
        mutation = {"patchType": "JSONPatch", "jsonPatch": {"expression": patches}}
        policy = {"matchConstraints": match, "mutations": [mutation], "reinvocationPolicy": "Never"}
        objects = [
            {"apiVersion": version, "kind": f"MutatingAdmission{kind}", "metadata": name, "spec": s}
            for kind, s in (("Policy", policy), ("PolicyBinding", {"policyName": label}))
        ]
        self.call("kubectl", "create", "--validate=false", "-f-", input=yaml.safe_dump_all(objects))
        space = manifest("Namespace", label, labels={label: "host1"})
        self.call("kubectl", "create", "--validate=false", "-f-", input=json.dumps(space))
        trial = [*self.command_prefix, "kubectl", "run", "trial", "--image=none", f"-n{label}"]
        trial += ["--labels=app.kubernetes.io/component=coordinator", "--dry-run=server", "-ojson"]
        quietly = {"env": self.environment, "capture_output": True, "text": True}
        wait_until(lambda: sign in subprocess.run(trial, **quietly).stdout)  # It takes a moment.

    def faulty_proxy(self, choose):
        """Before the API server, at its address and with its certificate, but on another port."""
        folder, config = self.environment["CLUSTER_FOLDER"], self.config()
        server = urlsplit(config["clusters"][0]["cluster"]["server"])
        ours = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        ours.load_cert_chain(f"{folder}/certificate", f"{folder}/key")
        trust = ssl.create_default_context(cafile=f"{folder}/certificate")
        listen = functools.partial(asyncio.start_server, host=server.hostname, port=0, ssl=ours)
        dial = functools.partial(asyncio.open_connection, server.hostname, server.port, ssl=trust)
        return FaultyProxy(choose, listen, dial, self.network)

    def config(self):
        return yaml.safe_load(Path(self.environment["KUBECONFIG"]).read_text())


class Run:
    """In a namespace that enforces `restricted`, as a user with just the documented permissions.

    With `faults`, its command calls the API server through a `FaultyProxy` that chooses so.
    """

    def __init__(self, cluster, parent, rules=None, labels=(), faults=None, proxy_url=None):
        self.cluster, self.namespace = cluster, f"test-{next(cluster.numbers)}"
        self.folder = parent / self.namespace
        self.folder.mkdir()
        self.result, self.log, self.process = self.folder / "result.json", self.folder / "log", None
        self._rules, self._labels, self._name = rules, dict(labels), None
        self.proxy, self._proxy_url = faults and cluster.faulty_proxy(faults), proxy_url

    def kubectl(self, *words, **options):
        """As the cluster's administrator."""
        return self.cluster.call("kubectl", f"--namespace={self.namespace}", *words, **options)

    def listed(self, kinds, *flags):
        return json.loads(self.kubectl("get", kinds, *flags, "--output=json"))["items"]

    def start(self, graph, *flags, objects=(), **variables):
        """`matchcover run`. The namespace first gets `objects`."""
        self._prepare(self._rules or documented_role()["rules"][:-2], objects, variables)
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
        return self.fetch()

    def fetch(self):
        return self._spawn(["sh", self.written / "fetch"])

    @property
    def name(self):
        self._name = self._name or wait_until(lambda: self.listed("networkpolicies"))[0]
        return self._name["metadata"]["name"]

    def halted(self):
        """By block: the nodes' processes that stand at their break."""
        found = {}
        for process in self.cluster.script.children(recursive=True):
            with contextlib.suppress(psutil.Error, OSError):
                if process.status() == psutil.STATUS_STOPPED:
                    names = Path(f"/proc/{process.pid}/root/etc/resolv.conf").read_text()
                    if f"search {self.namespace}.svc" in names:
                        found[int(process.cmdline()[-1].removeprefix("--block="))] = process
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
        if self.proxy:
            self.proxy.close()

    def _prepare(self, rules, objects, variables):
        level = {"pod-security.kubernetes.io/enforce": "restricted"}
        binding = {
            "roleRef": {"kind": "Role", "name": "matchcover"},
            "subjects": [{"kind": "ServiceAccount", "name": "user"}],
        }
        role = documented_role()
        items = [
            manifest("Namespace", self.namespace, labels=level | self._labels),
            manifest("ServiceAccount", "user"),
            role | {"rules": rules},
            role | {"kind": "RoleBinding", "rules": None} | binding,
            *objects,
        ]
        self.kubectl("create", "--validate=false", "-f-", input=yaml.safe_dump_all(items))
        config = self._config = self.cluster.config()
        config["users"][0]["user"]["token"] = self.kubectl("create", "token", "user").strip()
        config["contexts"][0]["context"]["namespace"] = self.namespace
        (kubeconfig := self.folder / "kubeconfig").write_text(yaml.safe_dump(config))
        settings = {"KUBECONFIG": str(kubeconfig), "MATCHCOVER_IMAGE": self.cluster.image}
        settings |= {f"MATCHCOVER_{name.upper()}": value for name, value in variables.items()}
        self._environment = self.cluster.environment | settings

    def _spawn(self, command):
        way = self._config["clusters"][0]["cluster"]
        if self.proxy:
            way["server"] = f"{way['server'].rpartition(':')[0]}:{self.proxy.address[1]}"
        if self._proxy_url:
            way["proxy-url"] = self._proxy_url
        (kubeconfig := self.folder / "own kubeconfig").write_text(yaml.safe_dump(self._config))
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                [*self.cluster.command_prefix, *map(str, command)],
                env=self._environment | {"KUBECONFIG": str(kubeconfig), "no_proxy": ""},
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


def same_cover(result, graph, **options):
    matchcover.verify(graph, result, require=options.get("require", ()))
    found = json.loads(result.read_text())
    expected = matchcover.solve(graph, on="simulator", seed=SEED, workers=1, **options)
    assert (found["status"], set(found["cover"])) == ("complete", expected.cover)
    return found


def wake_until_ended(*runs, but=None):
    def have_ended():
        going = [run for run in runs if run.process.poll() is None]
        for run in going:
            run.wake(but)
        return not going

    wait_until(have_ended, 200)
