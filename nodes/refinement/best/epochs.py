"""How long an epoch is, and when the search has stopped improving."""

# Round figures. A step takes about a nanosecond.
_EPOCH_STEPS = 150_000_000  # A run can stop only between epochs, so they come several to a second.
_EPOCH_STEPS_PER_SIZE = 30  # What each epoch spends beside the search grows with the graph.
_FIRST_EPOCH_STEPS = 1_000_000  # Even plain Python takes these in a moment.
# How long to wait for a saving: ten seconds, but more on a huge graph and less on a small one.
_LONGEST_WAIT, _LONGEST_WAIT_PER_SIZE, _WAIT_PER_SIZE_SQUARED = 10_000_000_000, 2_000, 20
_FEWEST_EPOCHS = 8  # In that wait, so that even on a small graph the workers compare covers.
_NOTABLE = 100_000  # A saving counts once it comes to one part in this many of the cover.


def proof_steps(so_far: int) -> int:
    """The provers' share of the next epoch. It starts short, since they need a good cover soon."""
    return min(max(so_far // 2, 5 * _FIRST_EPOCH_STEPS), _EPOCH_STEPS)


class Epochs:
    """`size` is the count of vertices and edge ends to search, and `weight` is their cover's."""

    def __init__(self, size: int, weight: int) -> None:
        longest = max(_LONGEST_WAIT, _LONGEST_WAIT_PER_SIZE * size)
        self._wait = min(_WAIT_PER_SIZE_SQUARED * size**2, longest)
        self._shortest = max(_FIRST_EPOCH_STEPS, _EPOCH_STEPS_PER_SIZE * size)
        self._notable = weight // _NOTABLE + 1
        self._steps = self._idle_steps = self._unnoted = 0

    @property
    def epoch_steps(self) -> int:
        """Epochs start short, so that even a slow worker soon has something to show."""
        usual = max(min(self._steps // 4, _EPOCH_STEPS), self._shortest)
        return min(usual, self._wait // _FEWEST_EPOCHS + 1)

    @property
    def stalled(self) -> bool:
        return self._idle_steps >= self._wait

    def end_epoch(self, saved: int) -> None:
        steps = self.epoch_steps
        self._steps += steps
        self._idle_steps += steps
        self._unnoted += saved
        if self._unnoted >= self._notable:
            self._idle_steps = self._unnoted = 0
