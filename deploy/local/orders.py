"""All that the supervisor needs to know of a job."""

from typing import NamedTuple

from matchcover.nodes.messages import Timing
from matchcover.nodes.model import Settings


class Orders(NamedTuple):
    """What the launcher writes, after their length, to the socket that is the supervisor's input.

    The supervisor answers there with events.
    """

    port: int
    token: bytes
    settings: Settings
    timing: Timing
    plugin_path: bytes  # Empty for a built-in algorithm.
    parts_folder: bytes  # Empty unless the graph is split.
    # The launcher's soft limits, which it may have raised since it started the supervisor.
    open_files: int
    tasks: int
