"""What `scontrol show job` tells of a job."""

import re
from typing import NamedTuple

from matchcover.deploy.slurm.calls import output_of
from matchcover.deploy.slurm.lists import hosts_in


class Record(NamedTuple):
    """Of a job, or of one component of a heterogeneous job."""

    name: str  # As squeue gives it: 7, or 7+1 for a component.
    state: str
    hosts: list[str]
    script_host: str | None  # None under salloc.
    may_requeue: bool
    log: str | None  # The path of its standard error.


def records_of(job: str) -> list[Record]:
    """One for each component that Slurm still knows, in order. It may raise `CallError`."""
    records = []
    for text in output_of("scontrol", "show", "job", job).split("\n\n"):
        # The first of each name counts, since a job's name or comment may look like more fields.
        fields = dict(re.findall(r"(?<!\S)(\w+)=(\S*)", text)[::-1])
        if fields.get("HetJobId", fields.get("JobId")) != job:  # Another job of the same array.
            continue
        is_batch = fields.get("BatchFlag", "0") != "0"
        log = re.search(r"^ *StdErr=(/.*)", text, re.MULTILINE)
        records.append(
            Record(
                name=f"{job}+{fields['HetJobOffset']}" if "HetJobOffset" in fields else job,
                state=fields.get("JobState", ""),
                hosts=hosts_in(fields.get("NodeList", "")),
                script_host=fields.get("BatchHost") if is_batch else None,
                may_requeue=is_batch and fields.get("Requeue") == "1",
                log=log[1] if log else None,
            )
        )
    return records
