"""Fields that no message could hold as they stand."""

import io
import json
from fractions import Fraction

import pytest
from small_graphs import solved, sparse

from matchcover import VerificationError
from matchcover.base.progress import Progress
from matchcover.results import folder, reader, writer
from matchcover.results.constraints import Constraints

GRAPH = sparse(3, 6, 10)


@pytest.fixture(scope="module")
def result():
    return solved(GRAPH, seed=1, workers=1, refine="off")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"file": "\x1b[2J"}, r"'\\x1b\[2J' can't be a file"),
        ({"file": "x" * 5000}, r"'x{60}\.\.\.' can't be a file"),
        ({"vertices": 9 * 10**4299}, "'vertices' is out of range"),
    ],
)
def test_an_odd_share_is_named_safely(change, words, result, tmp_path):
    folder.write(result, tmp_path)
    fields = json.loads((path := tmp_path / "manifest.json").read_text())
    share = fields["shares"][0] | {"vertices": 3} | change
    path.write_text(json.dumps(fields | {"shares": [share, share]}))
    with pytest.raises(VerificationError, match=words):
        folder.read(tmp_path, GRAPH, Constraints(), Progress())


def test_a_fraction_too_long_to_spell_is_refused(result):
    writer.write(result, stream := io.BytesIO())
    fields = json.loads(stream.getvalue()) | {"weight": Fraction(10**5000)}
    with pytest.raises(VerificationError, match="not a number of a sensible size"):
        reader.from_fields(fields, GRAPH, "the result")
