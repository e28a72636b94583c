"""The command that fills the cache of machine code ahead of time.

Which kernels a run calls, and on what kinds of column, is found by making small runs. `trials`
lists them, `pool` runs them, and `filling` remembers what they found.
"""

from matchcover.base import kernels, speedups
from matchcover.base.errors import RunError
from matchcover.cli.flags import Quiet
from matchcover.cli.terminal import Terminal


def warm(*, quiet: Quiet = False) -> None:
    """Compile all that runs may need into the cache, so that none has to."""
    if not speedups.installed("llvmlite"):
        print("Nothing to compile without the extra: pip install 'matchcover[fast]'")
    elif not kernels.can_compile():
        print(f"Nothing to compile, as {kernels.MODE_VARIABLE} is never")
    else:
        troubles: list[str] = []
        with speedups.listening(troubles.append):
            if not speedups.usable(*speedups.LLVM):
                raise RunError(f"the fast extra won't load: {troubles[0].partition(': ')[2]}")
        from matchcover.cli.warming.filling import fill

        with Terminal(quiet) as terminal:
            summary = fill(terminal)
        print(summary)
