"""Workers of a split graph check the result themselves, but can't make its figures up."""

import shutil

import pytest
from small_graphs import sparse

from matchcover import InputError, RunError
from matchcover.base.progress import Progress
from matchcover.certificate.checker import Sums
from matchcover.cli.summary import summary
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.graphs.split.graph import SplitGraph
from matchcover.graphs.split.writing import split_graph
from matchcover.jobs.job import Job, Options
from matchcover.nodes.messages import Answer, Receipt, decode, encode

pytest.importorskip("pyarrow")
GRAPH = sparse(5, 40, 130)


def run_with(folder, receipt=None, outcome=None, parts_are_here=True, sizes=None):
    """Block 1's receipt and each outcome in its answer pass through those functions."""
    split_graph(GRAPH, folder / "graph", 4, Progress())
    graph = folder / "graph"
    if not parts_are_here:
        (graph := folder / "manifest only").mkdir()
        shutil.copy(folder / "graph/manifest.json", graph)
    run = Simulator(Job(SplitGraph(graph), Options(seed=1, workers=2)), Weather(), Progress())
    run.allowed, transmit = [folder / "graph"], run.transmit

    def tap(end, frame):
        if end.owner and end is end.owner.control and end.owner.wants == 1:
            message = decode(frame)
            if receipt and isinstance(message, Receipt):
                frame = encode(message._replace(sums=receipt(Sums(*message.sums))))
            if sizes and isinstance(message, Receipt):
                frame = encode(message._replace(sizes=sizes))
            if outcome and isinstance(message, Answer):
                frame = encode(message._replace(outcomes=list(map(outcome, message.outcomes))))
        return transmit(end, frame)

    run.transmit = tap
    return run.run()


def changed(name, change):
    return lambda record: record._replace(**{name: change(getattr(record, name))})


def quarter_short(value):
    return value * 3 // 4


@pytest.mark.parametrize("parts_are_here", [True, False])
def test_honest_workers_are_believed_and_the_result_says_who_checked(parts_are_here, tmp_path):
    result = run_with(tmp_path, parts_are_here=parts_are_here)
    assert result.weight == sum(GRAPH.weights[v] for v in result.cover())
    assert result.checked_by == "workers"
    assert "Checked      by the workers" in summary(result, "simulator")


@pytest.mark.parametrize("parts_are_here", [True, False])
@pytest.mark.parametrize("name", ["size", "weight", "duals", "cliques"])
@pytest.mark.parametrize("by", [-1, 1])
def test_a_receipt_that_is_out_by_one_is_refused(name, by, parts_are_here, tmp_path):
    with pytest.raises(RunError, match="failed its check"):
        run_with(tmp_path, changed(name, lambda value: value + by), None, parts_are_here)


@pytest.mark.parametrize(
    ("receipt", "outcome", "parts_are_here", "words"),
    [
        (changed("weight", quarter_short), changed("weight", quarter_short), True, "of its shares"),
        (changed("weight", quarter_short), changed("weight", quarter_short), False, "is above the"),
        (
            changed("duals", lambda paid: paid + 1),
            changed("paid", lambda twice: twice + 2),
            False,
            "not those of its shares",
        ),
        (
            changed("cliques", lambda proved: proved + 10**9),
            changed("proved", lambda proved: proved + 10**9),
            False,
            "more than their cliques could prove",
        ),
    ],
)
def test_a_worker_whose_answer_tells_the_same_lie_is_refused(
    receipt, outcome, parts_are_here, words, tmp_path
):
    with pytest.raises(RunError, match=words):
        run_with(tmp_path, receipt, outcome, parts_are_here)


def test_an_answer_that_overstates_its_duals_is_refused(tmp_path):
    with pytest.raises(RunError, match="receipts and answers differ"):
        run_with(tmp_path, None, changed("paid", lambda twice: twice + 2))


def test_a_share_too_long_for_any_file_is_refused(tmp_path):
    with pytest.raises(RunError, match="a receipt that makes no sense"):
        run_with(tmp_path, sizes=[2**64, 1])


def test_the_coordinators_own_damaged_part_is_not_blamed_on_a_worker(tmp_path):
    def damage(sums):
        graph = SplitGraph(tmp_path / "graph")
        file = graph.files[3]
        with (graph.folder / file.name).open("r+b") as stream:
            stream.seek(file.weights.at)
            stream.write(bytes(file.weights.size))
        return sums

    with pytest.raises(InputError, match=r"part-0003\.arrow is damaged"):
        run_with(tmp_path, damage)
