"""The job file, which gives a run's options to a coordinator elsewhere: `coordinator --job FILE`.

It is JSON, `{"format": 1, "options": {...}}`, and its options are the keywords of `solve`. One
that is null or absent has its default.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matchcover.base.errors import InputError
from matchcover.base.exact import spell
from matchcover.base.text import quoted
from matchcover.jobs.job import Job
from matchcover.jobs.options import RUN_OPTIONS, Options

NAME = "job.json"
_FORMAT = 1


def options_of(job: Job, plugin_folder: str, from_now: bool = False) -> dict[str, Any]:
    """Every option, with what `job` has settled filled in, so that any machine makes the same job.

    With `from_now` the time limit is what is left of it, for a coordinator that starts at once.
    """
    values = {keyword: getattr(job.options, each.field) for keyword, each in RUN_OPTIONS.items()}
    values |= {
        "seed": job.settings.seed,
        "refine": job.settings.refine,
        "per_vertex": job.per_vertex,
        "workers": None if job.per_vertex else job.nodes,
    }
    if job.plugin:
        values["algorithm"] = f"{plugin_folder}/{job.plugin.name}"
    if values["epsilon"] and job.epsilon:
        values["epsilon"] = spell(job.epsilon)
    if values["time_limit"] and from_now:
        values["time_limit"] = round(max(job.time_limit.seconds_left, 0.001), 3)
    for keyword, vertices in (  # By name, though the user may have given labels.
        ("require", job.constraints.required),
        ("forbid", job.constraints.forbidden),
        ("start_from", job.placement),
    ):
        if vertices is not None:
            values[keyword] = [job.graph.names[v] for v in sorted(vertices)]
    return {
        keyword: str(value) if value is not None and RUN_OPTIONS[keyword].type is str else value
        for keyword, value in values.items()
    }


def text(options: Mapping[str, Any]) -> str:
    """With an option on each line, for people to edit."""
    lines = ",\n".join(
        f'    "{keyword}": {json.dumps(value)}' for keyword, value in options.items()
    )
    return f'{{\n  "format": {_FORMAT},\n  "options": {{\n{lines}\n  }}\n}}\n'


def read(path: Path) -> dict[str, Any]:
    """The options that the file sets, by keyword. A plug-in's path may be relative to it."""
    try:
        given = _checked(json.loads(path.read_bytes()))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON: {error}") from None
    if given.get("algorithm", "").endswith(".py"):
        given["algorithm"] = str(path.parent / given["algorithm"])
    return given


def _checked(fields: Any) -> dict[str, Any]:
    if isinstance(fields, dict) and fields.get("format", _FORMAT) != _FORMAT:
        raise InputError(
            f"this matchcover reads job files of format {_FORMAT}, not "
            f"{quoted(str(fields['format']))}; use the version that wrote it"
        )
    match fields:
        case {"format": _, "options": dict(options), **others} if not others:
            pass
        case _:
            raise InputError(f'a job file is {{"format": {_FORMAT}, "options": {{...}}}}')
    given = {keyword: value for keyword, value in options.items() if value is not None}
    for keyword, value in given.items():
        if (option := RUN_OPTIONS.get(keyword)) is None:
            raise InputError(f"unknown option {quoted(keyword)}; choose {', '.join(RUN_OPTIONS)}")
        if isinstance(value, bool) != (option.type is bool):
            verb = "must" if option.type is bool else "can't"
            raise InputError(f"{keyword} {verb} be true or false")
        if option.lists_vertices and not (
            isinstance(value, list) and all(isinstance(name, str) for name in value)
        ):
            raise InputError(f'{keyword} must be a list of names, such as ["a", "7"]')
    Options.from_keywords(given)
    return given
