"""Runs whose nodes send steps that a test wrote, on rings of five, which no cliques can prove."""

from small_graphs import build

from matchcover.base.progress import Progress
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.jobs.job import Job, Options
from matchcover.nodes.ledger import StepsSection
from matchcover.nodes.messages import Answer, decode, encode


def rings(count=3, weight=1, decimals=0):
    """The lightest cover holds three vertices of each."""
    edges = [(5 * ring + v, 5 * ring + (v + 1) % 5) for ring in range(count) for v in range(5)]
    return build([weight] * (5 * count), edges, decimals)


def ring_by_ring(weight=1):
    """For blocks that are one ring each, in its order: each is a team, and bounds its cycle."""
    log = b"e 1, %d 0 1 2 3 4;" % weight
    return lambda block: StepsSection(block, 0, [log], proved=3 * weight)


def simulator_with_steps(graph, section_of, stage=-1, on_event=lambda host, event: None, **options):
    """Block b's answer has `section_of(b)` in that stage, or in the one that `stage(b)` gives."""
    options = {"seed": 1, "workers": 3, "refine": "quick"} | options
    run = Simulator(Job(graph, Options(**options)), Weather(), Progress(), on_event)
    transmit = run.transmit

    def tap(end, frame):
        if end.owner and end is end.owner.control and isinstance(answer := decode(frame), Answer):
            block, outcomes = answer.assignment_id.block, list(answer.outcomes)
            at = stage(block) if callable(stage) else stage
            outcomes[at] = outcomes[at]._replace(steps=section_of(block))
            frame = encode(answer._replace(outcomes=outcomes))
        return transmit(end, frame)

    run.transmit = tap
    return run


def run_with_steps(graph, section_of, **options):
    return simulator_with_steps(graph, section_of, **options).run()
