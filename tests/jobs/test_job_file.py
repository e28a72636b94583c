"""The job file: what is written makes the same job, and what is wrong in one is named."""

import json
import re
from pathlib import Path

import pytest
from small_graphs import sparse
from support import cli

from matchcover.base.errors import InputError
from matchcover.base.progress import Progress
from matchcover.cli.flags import RunFlags
from matchcover.jobs import job_file
from matchcover.jobs.job import Job
from matchcover.jobs.options import RUN_OPTIONS, Options

GRAPH = sparse(1, 12, 20)
EXAMPLES = Path(__file__).parents[2] / "examples"
CHOICES = [
    {"seed": 2**200, "refine": "deep", "effort": 0.5, "workers": 3, "stop_at": "2:7"},
    {"algorithm": "kvy", "epsilon": "0.125", "per_vertex": True, "timeout": 60, "patience": 2.5},
    {"require": ["1"], "forbid": ["2"], "start_from": [], "by_name": True},
    {"start_from": ["3", "4"], "independent_set": True, "time_limit": 9},
    {"budget": "120.5", "start_from": ["3", "4"], "change_cost": 0.25},
    {"coverage": "99.5%", "refine": "quick"},
    {"algorithm": str(EXAMPLES / "handshake.py")},
]


def job_from(solving):
    return Job(GRAPH, solving.completed(solving.options(), GRAPH, Progress()))


def written(folder, options, name="job.json"):
    (folder / name).write_text(job_file.text(options))
    return folder / name


def test_the_choices_below_try_every_option():
    assert {keyword for given in CHOICES for keyword in given} == set(RUN_OPTIONS)


@pytest.mark.parametrize("given", CHOICES, ids=lambda given: "-".join(given))
def test_the_file_makes_the_same_job(tmp_path, given):
    job = job_from(RunFlags(given))
    path = written(tmp_path, job_file.options_of(job, str(EXAMPLES)))
    assert list(json.loads(path.read_text())["options"]) == list(RUN_OPTIONS)
    again = job_from(RunFlags().over_job_files([path]))
    assert (again.fingerprint, again.settings) == (job.fingerprint, job.settings)
    for field in (RUN_OPTIONS[keyword].field for keyword in given):
        assert getattr(again.options, field) == getattr(job.options, field)


def test_a_coordinator_that_starts_now_gets_the_time_that_is_left():
    job = Job(GRAPH, Options(time_limit_seconds=9, began_at=-100))
    limits = [job_file.options_of(job, "", now)["time_limit"] for now in (False, True)]
    assert limits == [9, 0.001]


def test_a_later_file_and_then_a_flag_win(tmp_path):
    first = written(tmp_path, {"seed": 1, "refine": "deep", "algorithm": "my.py"}, "first.json")
    second = written(tmp_path, {"seed": 2, "algorithm": None}, "second.json")
    merged = RunFlags(refine="auto").over_job_files([first, second])
    assert merged == {"seed": 2, "refine": "auto", "algorithm": str(tmp_path / "my.py")}


def test_a_flag_wins_even_with_the_default_value_and_the_file_is_no_output(tmp_path):
    path = written(tmp_path, {"algorithm": "kvy", "epsilon": 0.1, "timeout": 1})
    command = "coordinator", EXAMPLES / "cities.json", "--listen=127.0.0.1:0", f"--job={path}"
    for flag, complaint in ("--algorithm=gkp", "gkp has none"), (f"--output={path}", "job.json"):
        done = cli(*command, flag, env={"MATCHCOVER_TOKEN": "secret"})
        assert done.returncode == 2 and complaint in done.stderr, done.stderr


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ({"format": 2, "steps": []}, "reads job files of format 1, not '2'"),
        ({"options": {}}, "a job file is"),
        ({"format": 1, "options": {}, "seed": 3}, "a job file is"),
        ([], "a job file is"),
        ({"sead": 1}, "unknown option 'sead'; choose seed, "),
        ({"record": True}, "unknown option 'record'"),
        ({"seed": "7"}, "seed must be an integer"),
        ({"workers": True}, "workers can't be true or false"),
        ({"by_name": "false"}, "by_name must be true or false"),
        ({"require": "a,b"}, "require must be a list of names"),
        ({"start_from": [1]}, "start_from must be a list of names"),
        ({"algorithm": 3}, "unknown algorithm '3'"),
        ("{", "is not JSON"),
        (None, "cannot read"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, content, complaint):
    path = tmp_path / "job.json"
    if isinstance(content, dict) and not content.keys() & {"format", "options"}:
        written(tmp_path, content)
    elif content is not None:
        path.write_text(content if isinstance(content, str) else json.dumps(content))
    with pytest.raises(InputError, match=re.escape(complaint)) as caught:
        job_file.read(path)
    assert str(path) in str(caught.value)
