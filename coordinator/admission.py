"""Whether a node can take part in a job, and the simpler job that all can run if it is older."""

from matchcover.base.errors import PeerError
from matchcover.base.text import printable, quoted
from matchcover.jobs.job import Job
from matchcover.nodes import catalogue
from matchcover.nodes.messages import Status


class RefusedError(PeerError):
    """A node can't take part. The text is told to it."""


def check_fit(job: Job, status: Status, protocol: int) -> None:
    """Raise `RefusedError` if the node lacks code that no simpler run could do without."""
    essentials = [
        ("plug-ins", job.plugin is not None, "--algorithm with a file"),
        ("roles", job.settings.constrained, "--require or --forbid"),
        ("roles", job.settings.placed, "--from"),
        ("partial", job.settings.is_partial, "partial covers"),
        ("keys", job.options.by_name, "--by-name"),
        ("marks", job.options.stop_at is not None, "--stop-at"),
    ]
    for capability, is_used, option in essentials:
        if is_used and not status.can(capability):
            raise RefusedError(
                f"the node speaks protocol {protocol} and lacks {option}; upgrade matchcover"
            )
    ours, theirs = job.plugin, status.plugin
    if ours and not theirs:
        raise RefusedError(
            f"this run's algorithm is the file {printable(ours.name)}, and code is never sent: "
            "copy it over, and start the node with --algorithm and that file"
        )
    if theirs and not (ours and ours.digest == theirs.digest):
        wanted = f"{ours.name} (SHA-256 {ours.digest[:12]})" if ours else job.settings.algorithm
        raise RefusedError(
            f"the node's algorithm {quoted(theirs.name)} (SHA-256 {printable(theirs.digest[:12])}) "
            f"differs from this run's, {printable(wanted)}; start both with the same file"
        )


def simplified(job: Job, status: Status) -> tuple[Job, str] | None:
    """The nearest job that the node can run too, and what it uses. None if that is `job`."""
    settings = job.settings
    levels = list(catalogue.REFINEMENTS)  # From the least to the most.
    refine = next(filter(status.can, levels[levels.index(settings.refine) :: -1]), "off")
    helpful = {
        settings.refine: True,
        "parts": job.from_parts,
        "parts-roles": job.from_parts and job.roles is not None,
        "file-numbers": bool(job.graph.numbering),
        "regions": settings.placed,
        "large-cliques": refine in ("auto", "deep") and "large-cliques" not in settings.lacking,
    }
    lacking = [name for name, is_used in helpful.items() if is_used and not status.can(name)]
    if not lacking:
        return None
    settings = settings._replace(refine=refine, lacking=sorted({*settings.lacking, *lacking}))
    whole = not {"parts", "parts-roles", "file-numbers"}.isdisjoint(lacking)
    uses = f"--refine {refine}{' on the whole graph' * whole}"
    if "large-cliques" in lacking:
        uses += " with a weaker bound on large cliques"
    if "regions" in lacking:
        uses += " and an older --from, which is slower, and if cut short may swap for no saving"
    return job.changed(settings, whole), uses
