"""A certificate in a result file, a folder of shares and a `Solution`, as `verify` checks it."""

import dataclasses
import hashlib
import io
import json
import pickle
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import pytest
from written_steps import ring_by_ring, rings, run_with_steps

import matchcover
from matchcover import VerificationError
from matchcover.base.progress import Progress
from matchcover.cli.verdict import verdict
from matchcover.results import checker, folder, reader, writer
from matchcover.results.constraints import Constraints
from matchcover.solution import solution_from

RINGS = rings(weight=25, decimals=1)


def network(name=str):
    """The same graph, with its rows in another order."""
    graph = nx.Graph((name(u), name(v)) for v, u in reversed(list(RINGS.edges())))
    nx.set_node_attributes(graph, Fraction(5, 2), "weight")
    return graph


@pytest.fixture(scope="module")
def result():
    return run_with_steps(RINGS, ring_by_ring(25), independent_set=True)


def written(result, **options):
    writer.write(result, stream := io.BytesIO(), **options)
    return json.loads(stream.getvalue(), parse_float=Decimal)


def test_the_proof_keeps_its_own_bound_and_the_conclusions_take_the_highest(result):
    fields = written(result)
    assert fields["lower_bound"] <= fields["proof"]["bound"] < fields["bound"] == 22.5
    assert float(fields["proof"]["ratio"]) == pytest.approx(22.5 / float(fields["proof"]["bound"]))
    assert (fields["optimal"], fields["independent_set_bound"]) == (True, 15)
    assert fields["certificate"]["steps"][1] == {
        "vertices": ["5", "6", "7", "8", "9"],
        "log": "e 1, 25 0 1 2 3 4;",
    }
    assert written(result, duals=False)["certificate"] == {"format": 1, "bound": 22.5}
    assert matchcover.verify(network(), fields)


def test_reading_and_writing_again_keeps_it(result):
    again = reader.from_fields(fields := written(result), RINGS, "it")
    assert written(again) == fields
    assert again.certificate.tally == result.certificate.tally
    assert "steps were replayed" in verdict(again)


def piece(**changes):
    return {"steps": [{"vertices": ["0", "1", "2", "3", "4"], "log": "e 1;"} | changes]}


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"bound": 22.6}, "steps give the bound 22.5, not 22.6"),
        ({"bound": 22}, "steps give the bound 22.5, not 22"),
        ({"bound": "22.5"}, "the certificate's bound is missing, or is not a number"),
        ({"format": 2}, "certificate format '2' is unknown"),
        ({"format": True}, "'format' is missing"),
        ({"steps": None}, "has no steps"),
        ({"steps": []}, "has no steps"),
        ({"steps": "e 1;"}, "'steps' is not a list"),
        ({"steps": [["0"]]}, "piece 1 .* not an object"),
        (piece(), "steps give the bound 0, not 22.5"),
        (piece(vertices="01234"), "piece 1 .* 'vertices' is missing, or is not a list"),
        (piece(vertices=[0]), "piece 1 .* no vertex '0' .names are strings"),
        (piece(vertices=["0", "0"]), "certificate fails: the pieces list a vertex twice"),
        (piece(log=None), "piece 1 .* 'log' is missing"),
        (piece(log="d 0 2;e 1;"), "certificate"),
        (piece(log="e \u0661\ud800{};"), "certificate"),
    ],
)
def test_a_tampered_certificate_is_refused(result, changes, complaint):
    fields = written(result)
    with pytest.raises(VerificationError, match=complaint):
        matchcover.verify(network(), fields | {"certificate": fields["certificate"] | changes})


def test_nothing_else_may_borrow_its_bound(result):
    fields = written(result)
    for changes, complaint in [
        ({"certificate": [1]}, "'certificate' is missing, or is not an object"),
        ({"proof": fields["proof"] | {"bound": 22.5}}, "cliques give the bound"),
        ({"proof": fields["proof"] | {"ratio": 1}}, "the proof's ratio"),
    ]:
        with pytest.raises(VerificationError, match=complaint):
            matchcover.verify(network(), fields | changes)
    del fields["certificate"]
    with pytest.raises(VerificationError, match=r"the bound is .*, not 22\.5"):
        matchcover.verify(network(), fields)


def test_checking_a_result_in_memory_replays_it_too(result):
    checker.check(result)
    fewer = result.certificate._replace(pieces=result.certificate.pieces[1:])
    with pytest.raises(VerificationError, match="give the bound 15, not"):
        checker.check(dataclasses.replace(result, certificate=fewer))


def test_a_solution_holds_it_in_the_callers_own_nodes(result):
    solution, graph = solution_from(result, range(15)), network(int)
    certificate = solution.certificate
    assert solution.proof.bound < solution.bound == certificate.bound == certificate["bound"]
    assert list(certificate) == ["format", "bound", "steps", "after_cliques"]
    assert certificate.steps[2]["vertices"] == [10, 11, 12, 13, 14]
    assert pickle.loads(pickle.dumps(solution)) == solution
    assert solution != dataclasses.replace(solution, certificate=None)
    assert matchcover.verify(graph, solution)
    for changes in ({"steps": certificate.steps[1:]}, {"bound": 23}, {"steps": [None]}):
        forged = dataclasses.replace(solution, certificate={**certificate, **changes})
        with pytest.raises(VerificationError, match="certificate"):
            matchcover.verify(graph, forged)


@pytest.fixture
def parts(result, tmp_path):
    folder.write(result, tmp_path / "result.parts")
    return tmp_path / "result.parts"


def read(parts):
    return folder.read(parts, RINGS, Constraints(), Progress())


def test_a_folder_keeps_the_steps_in_a_file_of_their_own(result, parts):
    assert written(read(parts)) == written(result)
    assert "e 1," not in (parts / "manifest.json").read_text()
    with (parts / "certificate.steps").open("a") as file:
        file.write(" ")
    with pytest.raises(VerificationError, match=r"certificate\.steps is damaged"):
        read(parts)
    folder.write(dataclasses.replace(result, certificate=None), parts)
    assert read(parts).certificate is None and not (parts / "certificate.steps").exists()


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('[{"vertices": [15], "log": "e 1;"}]', "no vertex of number '15'"),
        ('[{"vertices": [-1], "log": "e 1;"}]', "no vertex of number '-1'"),
        ('[{"vertices": ["1"], "log": "e 1;"}]', "no vertex of number '1'"),
        ('[{"vertices": [1], "log": "e 1;"}]', "give the bound 0, not 22.5"),
        ('[{"vertices": [1], "lo', "not whole JSON"),
    ],
)
def test_false_steps_with_a_true_checksum_are_refused(parts, text, complaint):
    manifest = json.loads((parts / "manifest.json").read_text())
    manifest["steps"]["sha256"] = hashlib.sha256(text.encode()).hexdigest()
    (parts / "manifest.json").write_text(json.dumps(manifest))
    (parts / "certificate.steps").write_text(text)
    with pytest.raises(VerificationError, match=complaint):
        read(parts)
