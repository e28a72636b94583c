"""The command that writes a run's Kubernetes manifests."""

import json
import shlex

from matchcover.base.text import counted
from matchcover.cli.flags import (
    GraphArgument,
    Json,
    OutputFolder,
    Quiet,
    ReadFlags,
    ReportName,
    RunFlags,
    check_report_name,
    grouped,
    title_of,
)
from matchcover.cli.terminal import Terminal


@grouped
def kubernetes(
    *,
    graph: GraphArgument,
    output: OutputFolder,
    report: ReportName = None,
    as_json: Json = False,
    quiet: Quiet = False,
    reading: ReadFlags,
    solving: RunFlags,
) -> None:
    """Write manifests with which `kubectl apply -k` solves the graph, a pod for each node."""
    from matchcover.deploy.kubernetes.folder import FETCH, write_folder
    from matchcover.jobs.job import Job

    check_report_name(report)
    options = solving.options(record=report is not None)
    with Terminal(quiet) as terminal:
        read = reading.read(graph, terminal, lazily=True)
        job = Job(read, solving.completed(options, read))
        name, notices = write_folder(job, output, report.name if report else "", title_of(graph))
        for notice in job.notices + notices:
            terminal.notice(notice)
    seed, fetch = job.settings.seed, shlex.join(["sh", str(output / FETCH)])
    if as_json:
        written = {"folder": str(output), "nodes": job.nodes, "seed": seed}
        print(json.dumps(written | {"name": name, "fetch": fetch}))
    else:
        print(f"Wrote {name}: a coordinator and {counted(job.nodes, 'node')}, with seed {seed}.")
        print(f"To run it:\n  kubectl apply -k {shlex.quote(str(output))}")
        print(f"To wait for the result and fetch it:\n  {fetch}")
