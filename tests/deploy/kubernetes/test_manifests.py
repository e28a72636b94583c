"""What `matchcover kubernetes` writes, and what `--on kubernetes` refuses, with no cluster."""

import base64
import io
import json
import socket
import subprocess
import sys
import zipfile

import networkx as nx
import pytest
import yaml
from format_support import from_networkx
from kube_support import documented_role
from support import cli

from matchcover.base.errors import InputError
from matchcover.deploy.kubernetes import claim, resources
from matchcover.deploy.kubernetes.client import PERMISSIONS
from matchcover.deploy.kubernetes.folder import write_folder
from matchcover.deploy.kubernetes.manifests import Manifests
from matchcover.jobs.job import Job, Options

SECRET = "a token that must not be written"


def job_for(graph=None, **options):
    return Job(from_networkx(graph or nx.cycle_graph(5), None)[0], Options(seed=1, **options))


def objects_in(folder):
    (file,) = yaml.safe_load((folder / "kustomization.yaml").read_text())["resources"]
    return list(yaml.safe_load_all((folder / file).read_text()))


def options_in(objects):
    (data,) = (each["data"] for each in objects if each["kind"] == "ConfigMap")
    return json.loads(data["job.json"])["options"]


def pods_in(objects):
    return [each["spec"]["template"]["spec"] for each in objects if each["kind"] == "Job"]


def test_the_folder_holds_the_run_and_no_secret(ring, tmp_path):
    settings = {"MATCHCOVER_TOKEN": SECRET, "MATCHCOVER_IMAGE": "mine:1"}
    done = cli("kubernetes", ring, "--output=my run", "--seed=3", env=settings, cwd=tmp_path)
    assert done.stdout.splitlines()[2::2] == ["  kubectl apply -k 'my run'", "  sh 'my run/fetch'"]
    objects = objects_in(folder := tmp_path / "my run")
    kinds = sorted(each["kind"] for each in objects)
    assert kinds == ["ConfigMap", "Job", "Job", "NetworkPolicy", "Service", "Service"]
    assert not any(SECRET in file.read_text() for file in folder.iterdir())
    (data,) = (each["binaryData"] for each in objects if each["kind"] == "ConfigMap")
    with zipfile.ZipFile(io.BytesIO(base64.b64decode(data["archive"]))) as archive:
        assert archive.namelist() == ["job/graph.json", "attachments/vertices.json"]
        assert len(json.loads(archive.read("job/graph.json"))["nodes"]) == 4
    assert objects[-1]["spec"]["parallelism"] == objects[-1]["spec"]["completions"] == 4
    assert {pod["containers"][0]["image"] for pod in pods_in(objects)} == {"mine:1"}
    assert subprocess.run(["sh", "-n", folder / "fetch"]).returncode == 0


@pytest.mark.parametrize("token", [None, SECRET])
def test_pods_are_restricted_and_never_show_the_token(token):
    manifests = Manifests(job_for(), "run", "image", token=token)
    jobs = [manifests.coordinator(), manifests.nodes()]
    assert SECRET not in repr(jobs)
    for pod in pods_in(jobs):
        assert pod["automountServiceAccountToken"] is False
        assert pod["securityContext"]["runAsNonRoot"] is True
        assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
        (container,) = pod["containers"]
        assert container["securityContext"]["allowPrivilegeEscalation"] is False
        assert container["securityContext"]["capabilities"] == {"drop": ["ALL"]}


@pytest.mark.parametrize(
    ("options", "patience"),
    [
        ({}, 180),
        ({"timeout_seconds": 600}, 180),
        ({"timeout_seconds": 90}, 60),
        ({"patience_seconds": 5}, 5),
    ],
)
def test_the_patience_outlasts_a_jobs_back_off(options, patience):
    objects = Manifests(job_for(**options), "run", "image").other_objects()
    assert options_in(objects)["patience"] == patience


def test_the_options_can_be_read_and_edited_however_long_the_lists(tmp_path):
    graph = nx.path_graph(50_000)
    job = job_for(graph, workers=2, placement=list(map(str, graph)))
    write_folder(job, tmp_path, "", "title")
    manifests = tmp_path / "run.yaml"
    assert manifests.stat().st_size < 250_000
    manifests.write_text(manifests.read_text().replace('  "seed": 1,\n', '  "seed": 99,\n'))
    assert options_in(objects_in(tmp_path))["seed"] == 99


def test_requests_follow_the_blocks():
    def asked(needs):
        return int(needs["requests"]["cpu"][:-1]), int(needs["requests"]["memory"][:-2])

    graph = nx.grid_2d_graph(100, 100)
    few, many = (job_for(graph, workers=workers, refine="off") for workers in (1, 10))
    small, large = asked(resources.for_node(many)), asked(resources.for_node(few))
    assert asked(resources.for_node(job_for())) == (10, 32)
    assert 10 < small[0] < large[0] and 32 < small[1] < large[1]
    assert asked(resources.for_coordinator(many)) > asked(resources.for_coordinator(job_for()))


def test_the_coordinator_asks_for_the_disk_that_its_files_take(tmp_path):
    job = job_for(nx.relabel_nodes(nx.path_graph(1000), lambda v: f"{v:04000}"), workers=1)
    write_folder(job, tmp_path, "", "title")  # The names take 12 MB, and next to nothing zipped.
    asked = [pod["containers"][0]["resources"]["requests"] for pod in pods_in(objects_in(tmp_path))]
    assert [each["ephemeral-storage"] for each in asked] == ["98Mi", "64Mi"]


def test_a_search_asks_for_room_to_compile_however_small_the_graph():
    job = job_for(workers=2, refine="best")
    assert not job.arithmetic.compile
    assert resources.for_node(job)["requests"]["memory"] == "160Mi"


def test_a_busy_worker_for_each_core_leaves_room_for_other_pods():
    job = job_for(workers=2, refine="best")
    pods = [resources.for_coordinator(job), *[resources.for_node(job)] * 2]
    assert sum(int(pod["requests"]["cpu"].removesuffix("m")) for pod in pods) <= 1000


def test_chosen_resources_are_both_request_and_limit(monkeypatch):
    monkeypatch.setenv("MATCHCOVER_NODE_MEMORY", "1.5Gi")
    monkeypatch.setenv("MATCHCOVER_CPU", "250m")
    monkeypatch.setenv("MATCHCOVER_STORAGE", "2G")
    chosen = {"cpu": "250m", "memory": "1.5Gi", "ephemeral-storage": "2G"}
    assert resources.for_node(job_for()) == {"requests": chosen, "limits": chosen}


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        *(("MATCHCOVER_NODE_MEMORY", value) for value in ("4", "4 GB", "0Mi", "400m")),
        ("MATCHCOVER_COORDINATOR_MEMORY", "lots"),
        ("MATCHCOVER_CPU", "-1"),
        ("MATCHCOVER_STORAGE", "1"),
        *((claim.VARIABLE, value) for value in ("/roads", "Graphs", "graphs/../etc")),
    ],
)
def test_a_bad_setting_is_named_before_anything_is_written(monkeypatch, tmp_path, variable, value):
    monkeypatch.setenv(variable, value)
    with pytest.raises(InputError, match=f"{variable} must be"):
        write_folder(job_for(), tmp_path / "run", "", "title")
    assert not (tmp_path / "run").exists()


def test_the_name_changes_with_the_run_and_only_then(tmp_path):
    jobs = job_for(), job_for(), job_for(workers=2), job_for(nx.path_graph(5))
    names = [write_folder(job, tmp_path, "", "title")[0] for job in jobs]
    assert names[0] == names[1] and len(set(names)) == 3


@pytest.mark.parametrize("name", ["run.yaml", "fetch", "job.zip", "kustomization.yml"])
def test_a_file_of_the_users_is_never_replaced(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="is in the way"):
        write_folder(job_for(), tmp_path, "", "title")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, "mine")]


def test_a_claim_spares_the_parts_their_journey(ring, tmp_path):
    parts, folder = tmp_path / "parts", tmp_path / "run"
    assert cli("split", ring, "--parts=2", f"--output={parts}").returncode == 0
    for part in parts.glob("*.arrow"):
        part.unlink()
    assert "is missing" in cli("kubernetes", parts, "-o", folder).stderr
    settings = {claim.VARIABLE: "graphs/a/b"}
    assert cli("kubernetes", parts, "-o", folder, env=settings).returncode == 0
    head, node = pods_in(objects_in(folder))
    volume = {"name": "job", "persistentVolumeClaim": {"claimName": "graphs", "readOnly": True}}
    assert volume in head["volumes"] and volume in node["volumes"]
    assert "/job/a/b" in head["containers"][0]["command"]
    assert (
        "MATCHCOVER_CLAIM is unused" in cli("kubernetes", ring, "-o", folder, env=settings).stderr
    )


def test_the_docs_give_the_permissions_that_a_run_checks():
    documented = {
        ".".join(filter(None, [resource, *rule["apiGroups"]])): tuple(rule["verbs"])
        for rule in documented_role()["rules"][:-2]
        for resource in rule["resources"]
    }
    assert documented == PERMISSIONS


def test_without_an_image_or_a_cluster_it_says_what_is_missing(ring, tmp_path):
    config = tmp_path / "config"

    def refusal(image="mine:1", no_proxy="*"):
        settings = {"KUBECONFIG": str(config), "KUBERNETES_SERVICE_HOST": "", "no_proxy": no_proxy}
        done = cli("run", ring, "--on=kubernetes", env=settings | {"MATCHCOVER_IMAGE": image})
        assert "Traceback" not in done.stderr, done.stderr
        return f"{done.returncode} {done.stderr.splitlines()[-1]}"

    assert refusal(image="").startswith("2 error: set MATCHCOVER_IMAGE")
    assert refusal().startswith("2 error: there is no kubeconfig")
    for text in ("", "[", "just words", "current-context: gone"):
        config.write_text(text)
        assert refusal().startswith("2 error: cannot use the kubeconfig")
    config.write_text("clusters:\n\t- name: a")
    assert "line 2" in (said := refusal()) and "\\n" not in said
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        server = f"https://127.0.0.1:{closed.getsockname()[1]}"
        entries = {
            "contexts": [{"name": "a", "context": {"cluster": "a"}}],
            "clusters": [{"name": "a", "cluster": {"server": server}}],
        }
        config.write_text(yaml.safe_dump(entries | {"current-context": "a"}))
        assert refusal().startswith(f"1 error: no answer from {server}")
    for proxy in ("https://me:secret@127.0.0.1:1", "socks5://", "socks5://127.0.0.1:port"):
        entries["clusters"][0]["cluster"]["proxy-url"] = proxy
        config.write_text(yaml.safe_dump(entries | {"current-context": "a"}))
        assert (said := refusal(no_proxy="")).startswith("2 error: the proxy")
        assert "secret" not in said


def test_only_running_needs_the_extra(ring, tmp_path):
    def without_extra(*words):
        code = "import sys; sys.modules['kubernetes'] = None; import matchcover.__main__"
        return subprocess.run([sys.executable, "-c", code, *words], capture_output=True, text=True)

    assert without_extra("kubernetes", ring, "-o", tmp_path / "run").returncode == 0
    assert "'matchcover[kubernetes]'" in without_extra("run", ring, "--on=kubernetes").stderr
