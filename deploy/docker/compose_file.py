"""The text of a Compose file, in the YAML that both Compose v1.29 and v2 accept."""

import json
import re
import unicodedata
from pathlib import PurePosixPath
from typing import NamedTuple

from matchcover.base.text import counted
from matchcover.deploy import commands
from matchcover.deploy.docker.image import DEFAULT_BASE, DOCKERFILE, requirements_for
from matchcover.jobs.job import Job
from matchcover.nodes.links.keys import TOKEN_FILE_VARIABLE

STRICT_UP = "docker compose up --attach coordinator --exit-code-from coordinator"
_TEMPLATE = """\
{heading}
# `docker compose up` starts a coordinator and {nodes}, and leaves results/result.json.
# It exits 0 even if the run fails. This exits with the coordinator's code:
#   {strict}
# The seed and the other options are in {job_file}.

x-common: &common
  image: ${{MATCHCOVER_IMAGE:-{image}}}
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  networks:
    default: {{aliases: [members]}}

x-node: &node
  <<: *common
  pull_policy: never  # The coordinator's build makes the image, once.
  depends_on: [coordinator]
  restart: on-failure:{restarts}
  entrypoint: {node}
  environment:
    {token_variable}: {token_file}
  volumes:
    - token:{token_folder}:ro{node_mounts}

services:
  coordinator:
    <<: *common
    build:
      context: {context}
      dockerfile: {dockerfile}
      args:
        BASE_IMAGE: ${{MATCHCOVER_BASE_IMAGE:-{base}}}
        REQUIREMENTS: {requirements}
    # Root only until it has drawn the join token and become the owner of this folder.
    user: "0:0"
    cap_add: [CHOWN, SETGID, SETUID]
    entrypoint: ["python", "-m", "matchcover.deploy.as_owner"]
    environment:
      {members_variable}: members  # It outlasts the nodes, so that its verdict is shown last.
    command:
{command}
    volumes:
      - {graph}:{job_folder}/{graph_name}:ro,z
      - {job_file}:{job_file_inside}:ro,z
      - ./results:{results_folder}:z
      - token:{token_folder}{coordinator_mounts}
{services}
networks:
  default:
    internal: true

volumes:
  token: {{}}
"""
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
    graph_name = PurePosixPath(paths.graph).name
    report = commands.report_flags(paths.report, paths.title) if job.options.record else []
    command = commands.coordinator_command(graph_name, report)
    mount = f"{paths.attachments}:{commands.ATTACHMENTS_FOLDER}:ro,z"
    return _TEMPLATE.format(
        **paths._asdict(),
        heading=heading,
        nodes=counted(job.nodes, "node"),
        restarts=commands.RESTARTS,
        node=yaml_for([*commands.node_command(job), "--quiet"]),
        node_mounts=f"\n    - {mount}" if job.plugin else "",
        coordinator_mounts=f"\n      - {mount}" if job.plugin else "",
        strict=STRICT_UP,
        members_variable=commands.MEMBERS_VARIABLE,
        token_variable=TOKEN_FILE_VARIABLE,
        token_file=commands.TOKEN_FILE,
        token_folder=commands.TOKEN_FOLDER,
        dockerfile=DOCKERFILE,
        base=DEFAULT_BASE,
        requirements=requirements_for(job.arithmetic.compile),
        command="\n".join(f"      - {_scalar(word)}" for word in command),
        job_folder=commands.JOB_FOLDER,
        graph_name=graph_name,
        job_file_inside=commands.JOB_FILE,
        results_folder=commands.RESULTS_FOLDER,
        services="".join(
            f'  {service_name(job, block)}: {{<<: *node, command: ["--block={block}"]}}\n'
            for block in range(job.nodes)
        ),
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
