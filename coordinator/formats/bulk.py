"""Takes whole blocks of a large file at once."""

from .draft import NumberedDraft
from .source import Block


def take_dimacs(draft: NumberedDraft, block: Block) -> bool:
    return False


def take_metis(
    draft: NumberedDraft, block: Block, v: int, shape: tuple[int, int, int], keep_blanks: bool
) -> int:
    return 0


def take_pairs(draft: NumberedDraft, block: Block, width: int) -> bool:
    return False
