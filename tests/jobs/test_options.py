"""The tables of options, and all that must agree with them."""

import inspect
import subprocess
import sys
from fractions import Fraction

import networkx as nx
import pytest
import typer

import matchcover
from matchcover.cli import app
from matchcover.graphs.read_options import READ_OPTIONS, ReadOptions
from matchcover.jobs.options import RUN_OPTIONS, Options
from matchcover.nodes.ledger import Mark
from matchcover.testing import Cluster

ALL = RUN_OPTIONS | READ_OPTIONS


def only(*keywords):
    return {keyword: RUN_OPTIONS[keyword] for keyword in keywords}


@pytest.mark.parametrize(
    ("function", "options", "own"),
    [
        (matchcover.solve, ALL, {"on", "output", "report"}),
        (matchcover.read_graph, READ_OPTIONS, set()),
        (matchcover.verify, READ_OPTIONS | only("require", "forbid"), set()),
        # A cluster is per vertex unless it has workers, and its timeout is for the test's waits.
        (
            Cluster,
            {key: ALL[key] for key in ALL.keys() - {"per_vertex", "timeout"}},
            {"on", "give_up", "timeout", "folder", "from_parts"},
        ),
    ],
)
def test_a_signature_has_the_tables_names_and_defaults(function, options, own):
    parameters = inspect.signature(function).parameters.values()
    found = {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}
    assert own <= found.keys()
    assert {name: default for name, default in found.items() if name not in own} == {
        keyword: option.default for keyword, option in options.items()
    }


@pytest.mark.parametrize("command", ["run", "coordinator", "compose", "kubernetes"])
def test_a_command_keeps_the_released_flags(command):
    released = """--seed --algorithm --refine --effort --epsilon --per-vertex --workers --timeout
        --patience --time-limit --stop-at --by-name --independent-set --require --forbid --from
        --format --weights --weight-attr --weight-rule --encoding --ends --header --no-header
        --sheet --weights-sheet --comments --no-comments"""
    parameters = typer.main.get_command(app).commands[command].params
    flags = {flag for each in parameters for flag in (*each.opts, *each.secondary_opts)}
    assert {*released.split(), *(option.flag for option in ALL.values())} <= flags


def test_the_tables_share_no_keyword_and_take_nothing_by_position():
    assert not RUN_OPTIONS.keys() & READ_OPTIONS.keys()
    for table in (Options, ReadOptions):
        with pytest.raises(TypeError, match="positional"):
            table(None)


def test_values_are_parsed_and_keywords_reach_their_fields():
    given = {"epsilon": 0.1, "stop_at": "7:42", "patience": 5, "require": ["a"], "other": 1}
    options = Options.from_keywords(given)
    assert (options.epsilon, options.stop_at) == (Fraction(1, 10), Mark(7, 42))
    assert (options.patience_seconds, options.require) == (5, ())
    completed = options.with_vertices(given | {"start_from": []}, lambda _, names: names)
    assert (completed.require, completed.placement, completed.stop_at) == (["a"], [], Mark(7, 42))


@pytest.mark.parametrize("keyword", [key for key, option in RUN_OPTIONS.items() if option.parse])
@pytest.mark.parametrize("value", ["lots", [1]])
def test_a_value_of_the_wrong_kind_is_an_input_error_that_names_the_option(keyword, value):
    with pytest.raises(matchcover.InputError, match=keyword.replace("_", ".")):
        matchcover.solve(nx.path_graph(2), **{keyword: value})


def test_the_tables_add_nothing_heavy_to_a_commands_start():
    code = "import sys, matchcover.cli.commands; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-P", "-c", code], text=True).split()
    heavy = ("matchcover.nodes", "matchcover.graphs.formats", "matchcover.results", "fractions")
    assert [name for name in loaded if name.startswith(heavy)] == []
