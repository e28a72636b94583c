"""The text of a Compose file, in the YAML that both Compose v1.29 and v2 accept."""

import json
import re
import unicodedata
from pathlib import PurePosixPath
from typing import NamedTuple

from matchcover.base.text import counted
from matchcover.deploy import commands, graph_file
from matchcover.deploy.docker.image import DEFAULT_BASE, DOCKERFILE, requirements_for
from matchcover.jobs.job import Job
from matchcover.nodes.links.keys import TOKEN_FILE_VARIABLE

STRICT_UP = "docker compose up --attach coordinator --exit-code-from coordinator"
# What the files for a run and for agents share. Each puts its own `body` in the middle.
_FRAME = """\
{heading}

x-common: &common
  image: ${{MATCHCOVER_IMAGE:-{paths.image}}}
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  networks:
    default: {{aliases: [members]}}

# Root only until it has drawn the join token and become the owner of this folder.
x-owner: &owner
  <<: *common
  user: "0:0"
  cap_add: [CHOWN, SETGID, SETUID]
  volumes:
    - {paths.graph}:{commands.JOB_FOLDER}/{graph_name}:ro,z
    - ./results:{commands.RESULTS_FOLDER}:z
    - token:{commands.TOKEN_FOLDER}{owner_mounts}

x-build: &build
  context: {paths.context}
  dockerfile: {dockerfile}
  args:
    BASE_IMAGE: ${{MATCHCOVER_BASE_IMAGE:-{base}}}
    REQUIREMENTS: {requirements}

x-member: &member
  <<: *common
  pull_policy: never  # The first service's build makes the image, once.
  restart: on-failure:{commands.RESTARTS}
  environment:
    {token_variable}: {commands.TOKEN_FILE}

{body}
networks:
  default:
    internal: true

volumes:
  token: {{}}
"""
_BODY = """\
x-node: &node
  <<: *member
  depends_on: [coordinator]
  entrypoint: {node}
  volumes:
    - token:{commands.TOKEN_FOLDER}:ro{plugin_mount}

services:
  coordinator:
    <<: *owner
    build: *build
    entrypoint: ["python", "-m", "matchcover.deploy.as_owner"]
    environment:
      {commands.MEMBERS_VARIABLE}: members  # It waits for the nodes, to show its verdict last.
    command:
{command}
{services}"""
_LONGEST_SLUG = 20  # A container's whole name must fit a DNS label.


class Paths(NamedTuple):
    """Where a Compose file finds things. Paths are relative to it, and start with a dot."""

    graph: str
    job_file: str
    context: str
    image: str
    report: str = ""  # A name in results/, for a job that records.
    title: str = ""  # The report's.
    attachments: str = ""  # The folder of the plug-in, for a job that has one.


def render(job: Job, paths: Paths, heading: str) -> str:
    report = commands.report_flags(paths.report, paths.title) if job.options.record else []
    flags = graph_file.flags_for(job.graph) + report
    command = commands.coordinator_command(PurePosixPath(paths.graph).name, flags)
    plugin = f"\n    - {paths.attachments}:{commands.ATTACHMENTS_FOLDER}:ro,z" if job.plugin else ""
    body = _BODY.format(
        commands=commands,
        node=yaml_for([*commands.node_command(job), "--quiet"]),
        plugin_mount=plugin,
        command="\n".join(f"      - {_scalar(word)}" for word in command),
        services="".join(
            f'  {service_name(job, block)}: {{<<: *node, command: ["--block={block}"]}}\n'
            for block in range(job.nodes)
        ),
    )
    nodes = counted(job.nodes, "node")
    heading += f"""
# `docker compose up` starts a coordinator and {nodes}, and leaves results/result.json.
# It exits 0 even if the run fails. This exits with the coordinator's code:
#   {STRICT_UP}
# The seed and the other options are in {paths.job_file}."""
    mounts = f"\n    - {paths.job_file}:{commands.JOB_FILE}:ro,z{plugin}"
    return framed(job, paths, heading, body, mounts)


def framed(job: Job, paths: Paths, heading: str, body: str, owner_mounts: str = "") -> str:
    """A whole file. `body` has the services, which may use the anchors in `_FRAME`."""
    return _FRAME.format(
        commands=commands,
        paths=paths,
        heading=heading,
        body=body,
        owner_mounts=owner_mounts,
        graph_name=PurePosixPath(paths.graph).name,
        token_variable=TOKEN_FILE_VARIABLE,
        dockerfile=DOCKERFILE,
        base=DEFAULT_BASE,
        requirements=requirements_for(job.arithmetic.compile),
    )


def _scalar(word: str) -> str:
    return word if re.fullmatch(r"[\w./=-]+(:\d+)?", word, re.ASCII) else yaml_for(word)


def yaml_for(value: object) -> str:
    """YAML that is safe from Compose's own use of the dollar sign."""
    return json.dumps(value, ensure_ascii=False).replace("$", "$$")


def service_name(job: Job, block: int) -> str:
    """'v3-sao-paulo'. A node claims its vertex by number, so no name needs quoting anywhere."""
    if not job.per_vertex:
        return f"block{block}"
    plain = unicodedata.normalize("NFKD", job.graph.names[block]).encode("ascii", "ignore")
    slug = "-".join(re.findall("[a-z0-9]+", plain.decode().lower()))[:_LONGEST_SLUG]
    return f"v{block}-{slug}".rstrip("-")
