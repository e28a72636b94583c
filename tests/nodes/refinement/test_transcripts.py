"""The transcripts in docs/refinement.md are what the vertices really say."""

import re
from pathlib import Path

import pytest
from small_graphs import build

from matchcover.nodes.model import INSIDE, OUTSIDE, Settings, Stage, Step
from matchcover.nodes.refinement import merge, quick, signals
from matchcover.report.contents import VOCABULARY

PAGE = Path(__file__).parents[3] / "docs" / "refinement.md"


def starting_from(inside):
    def place(block, vertices, round):
        for v in vertices:
            block.state[v] = INSIDE if v in inside else OUTSIDE

    return Stage("start", lambda block, space: iter([Step(place, None)]), merge.magnitudes, 0)


def in_words(value):
    code = max(code for code in VOCABULARY["move"] if code <= value)
    part = f"{(value - code) * 100 // signals.WHOLE}%"
    if value > code and code != signals.BID:
        return f"{'hint' if code == signals.HINT else 'pledge'} {part}"
    return VOCABULARY["move"][code]


@pytest.mark.parametrize(
    ("weights", "edges", "before", "after"),
    [([5, 3], [(0, 1)], {0}, {1}), ([6, 4, 4], [(0, 1), (0, 2)], {1, 2}, {0})],
    ids=["step", "swap"],
)
def test_the_page_shows_each_move_as_it_happens(run_stages, weights, edges, before, after):
    rows = [
        ["round", *(f"{name} ({weight})" for name, weight in zip("abc", weights, strict=False))]
    ]

    def note(block, round):
        if round.stage == 2 and round.number:
            firsts = block.offsets[:-1]
            said = [in_words(block.outbox[e]) if block.live[e] else "" for e in firsts]
            rows.append([str(round.number), *said])

    stages = [starting_from(before), *quick.stages(Settings(1))]
    state = run_stages(build(weights, edges), stages, note).block.state
    assert {v for v in range(len(weights)) if state[v] == INSIDE} == after
    while rows[-1][1:] == rows[-2][1:]:  # Once the move is made, they only repeat themselves.
        rows.pop()
    lines = [
        f"{number:7}{''.join(f'{cell:18}' for cell in said)}".rstrip() for number, *said in rows
    ]
    transcript = "".join(f"{line}\n" for line in lines)
    assert transcript in re.findall(r"```text\n(.*?)```", PAGE.read_text(), re.DOTALL), transcript
