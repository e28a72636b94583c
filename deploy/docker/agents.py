"""What `compose --agents` writes: a container for each vertex's agent, and its peers file."""

import dataclasses

from matchcover.agents.profile import PATIENCE_SECONDS, Profile
from matchcover.base.errors import InputError
from matchcover.base.text import counted
from matchcover.deploy import commands
from matchcover.deploy.docker.compose_file import Paths, framed, service_name, yaml_for
from matchcover.graphs.graph import Graph
from matchcover.jobs.job import Job
from matchcover.jobs.options import Options

PEERS = "bundle/peers"

_TEMPLATE = """\
x-agent: &agent
  <<: *member
  depends_on:
    token: {{condition: service_completed_successfully}}
  entrypoint: [matchcover, agent, "--listen=0.0.0.0:{port}", {shared_flags}]
  networks:
    default: {{aliases: [agents]}}
  volumes:
    - token:{token_folder}:ro
    - ./{peers}:/peers:ro,z

services:
  token:
    <<: *owner
    build: *build
    entrypoint: [python, -m, matchcover.deploy.as_owner, matchcover, --version]
  status:
    <<: *owner
    profiles: [status]
    pull_policy: never
    entrypoint: [python, -m, matchcover.deploy.as_owner, matchcover, status, "agents:{port}"]
    command: [{status_flags}]
{services}"""


def job_for(graph: Graph, options: Options) -> Job:
    """The run that the agents' cover will equal. Raises `InputError` if they can't make it."""
    unsupported = {
        "--algorithm": options.algorithm != "gkp",
        "--workers": options.workers,
        "--timeout": options.timeout_seconds,
        "--time-limit": options.time_limit_seconds,
        "--stop-at": options.stop_at,
        "--require": options.require,
        "--forbid": options.forbid,
        "--from": options.placement is not None,
        "--independent-set": options.independent_set,
    }
    if given := [flag for flag, value in unsupported.items() if value]:
        raise InputError(f"--agents goes without {' and '.join(given)}")
    Profile("any", 0, refine=options.refine).check()  # So that this error comes before the job's.
    if not graph.vertex_count:
        raise InputError("the graph has no vertex, so there is no agent to start")
    chosen = dataclasses.replace(options, seed=options.seed or 0, per_vertex=True, by_name=True)
    job = Job(graph, chosen)
    for v in range(graph.vertex_count):
        _profile(job, v).check()
    if graph.decimals:
        job.notices.append(
            f"agents' weights are whole, so each is {10**graph.decimals:,} times its own"
        )
    return job


def peers_files(job: Job) -> dict[str, bytes]:
    """By name within `PEERS`."""
    graph, files = job.graph, {}
    for v in range(graph.vertex_count):
        listed = [*graph.adjacent(v), *[v] * graph.looped[v]]
        lines = [f"{graph.names[u]} {service_name(job, u)}:{commands.PORT}\n" for u in listed]
        files[service_name(job, v)] = "".join(lines).encode()
    return files


def render(job: Job, paths: Paths, heading: str) -> str:
    first, results = _profile(job, 0), commands.RESULTS_FOLDER
    status_flags = [
        "--wait=60",
        f"--output={commands.RESULT_FILE}",
        f"--graph={results}/graph.json",
    ]
    status_flags += [f"--report={results}/{paths.report}"] * job.options.record
    services = []
    for v in range(job.graph.vertex_count):
        (name, weight, *_), service = _profile(job, v), service_name(job, v)
        flags = _listed(f"--name={name}", f"--weight={weight}", f"--peers=/peers/{service}")
        services.append(f"  {service}: {{<<: *agent, command: [{flags}]}}\n")
    body = _TEMPLATE.format(
        peers=PEERS,
        token_folder=commands.TOKEN_FOLDER,
        port=commands.PORT,
        shared_flags=_listed(
            f"--seed={first.seed}",
            f"--refine={first.refine}",
            f"--patience={first.patience_seconds:g}",
        ),
        status_flags=_listed(*status_flags),
        services="".join(services),
    )
    agents = counted(len(services), "agent")
    heading += f"""
# `docker compose up -d` starts {agents}. Stop one, or edit its file in {PEERS}/.
# `docker compose run --rm status` shows the cover, and leaves it in results/."""
    return framed(job, paths, heading, body)


def _profile(job: Job, v: int) -> Profile:
    graph, options = job.graph, job.options
    patience = options.patience_seconds or PATIENCE_SECONDS
    return Profile(graph.names[v], graph.weights[v], options.seed or 0, options.refine, patience)


def _listed(*words: str) -> str:
    return ", ".join(map(yaml_for, words))
