"""What `compose --agents` writes: a container for each vertex's agent, and its peers file."""

import dataclasses

from matchcover.agents.profile import PATIENCE_SECONDS, Profile
from matchcover.base.errors import InputError
from matchcover.base.text import counted, printable
from matchcover.deploy import commands
from matchcover.deploy.docker.compose_file import Paths, framed, service_name, yaml_for
from matchcover.graphs.graph import Graph
from matchcover.jobs.job import Job
from matchcover.jobs.options import Options

PEERS = "bundle/peers"

_STATE = "/tmp/state.json"  # In the container's own layer, so a drain outlasts its restart.
_STOP_SECONDS = 15  # How long a stopping agent waits for its neighbours.
_SPARE_SECONDS = 15  # After that, for a running command and the exit.
# A round figure. Each check starts a process in a container, so many agents get fewer.
_CHECKS_PER_SECOND = 4
_LEAST_CHECK_SECONDS = 10  # Twice the longest that the time in a state file stays the same.
# The state has changed since the last check, and shows no fault. It needs only the shell.
_HEALTH = (
    f"read -r now < {_STATE} || exit 1; "
    "[ ! -e /tmp/seen ] || read -r seen < /tmp/seen; "
    'printf %s "$now" > /tmp/seen; printf %s "$now"; '
    """[ "$now" != "$seen" ] && [ -z "${now##*'"bare": []'*}" ] """
    """&& [ -z "${now##*'"error": null'*}" ]"""
)

_TEMPLATE = """\
x-agent: &agent
  <<: *member
  depends_on:
    token: {{condition: service_completed_successfully}}
  entrypoint: [matchcover, agent, "--listen=0.0.0.0:{port}", {shared_flags}]
  stop_grace_period: {grace_seconds}s
  healthcheck:  # Unhealthy if the agent is stuck, a link is bare, or the monitor is failing.
    test: [CMD-SHELL, {health}]
    interval: {check_seconds}s
    retries: 2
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
        flags = _listed(*_own_flags(job, v))
        services.append(f"  {service_name(job, v)}: {{<<: *agent, command: [{flags}]}}\n")
    body = _TEMPLATE.format(
        peers=PEERS,
        token_folder=commands.TOKEN_FOLDER,
        port=commands.PORT,
        shared_flags=_listed(
            f"--seed={first.seed}",
            f"--refine={first.refine}",
            f"--patience={first.patience_seconds:g}",
            f"--state={_STATE}",
            f"--stop-timeout={_STOP_SECONDS}",
        ),
        grace_seconds=_STOP_SECONDS + _SPARE_SECONDS,
        health=yaml_for(_HEALTH),
        check_seconds=max(_LEAST_CHECK_SECONDS, len(services) // _CHECKS_PER_SECOND),
        status_flags=_listed(*status_flags),
        services="".join(services),
    )
    agents = counted(len(services), "agent")
    heading += f"""
# `docker compose up -d` starts {agents}. Stop one, or edit its file in {PEERS}/.
# `docker compose run --rm status` shows the cover, and leaves it in results/."""
    return framed(job, paths, heading, body)


def _own_flags(job: Job, v: int) -> list[str]:
    (name, weight, *_), label = _profile(job, v), job.graph.labels.get(v, "")
    return [
        *(f"--name={name}", f"--weight={weight}", f"--peers=/peers/{service_name(job, v)}"),
        *["--role=required"] * (v in job.constraints.required),
        *["--role=forbidden"] * (v in job.constraints.forbidden),
        *[f"--label={printable(label)}"] * bool(label),
    ]


def _profile(job: Job, v: int) -> Profile:
    graph, options = job.graph, job.options
    patience = options.patience_seconds or PATIENCE_SECONDS
    return Profile(graph.names[v], graph.weights[v], options.seed or 0, options.refine, patience)


def _listed(*words: str) -> str:
    return ", ".join(map(yaml_for, words))
