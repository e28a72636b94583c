"""How a Compose file starts its coordinator: `python -m matchcover.deploy.as_owner COMMAND...`.

The results must belong to whoever owns the folder, and no user id written into the file would stay
right once the folder is copied, or under rootless Docker. So this starts as root, draws the join
token for the nodes, drops to the owner of the graph file, and only then runs the command.
"""

import os
import sys
import tempfile
from pathlib import Path

from matchcover.base import streams
from matchcover.deploy.commands import JOB_FOLDER, RESULTS_FOLDER, TOKEN_FILE, USER_ID
from matchcover.deploy.docker.wrapper import run_wrapped
from matchcover.nodes.links import keys


def main(command: list[str]) -> int:
    streams.protect()
    token_file, results = Path(TOKEN_FILE), Path(RESULTS_FOLDER)
    token = keys.ensure_token(token_file)
    os.chown(token_file, 0, USER_ID)
    token_file.chmod(0o640)

    mark = Path(tempfile.gettempdir(), "matchcover-has-run")  # It lasts as long as the container.
    is_new_container = not mark.exists()
    mark.touch()

    owner = next(Path(JOB_FOLDER).iterdir()).stat()
    if results.stat().st_uid == 0 and not any(results.iterdir()):  # Docker made it just now.
        os.chown(results, owner.st_uid, owner.st_gid)
    os.setgroups([])
    os.setgid(owner.st_gid)
    os.setuid(owner.st_uid)
    settings = {keys.TOKEN_VARIABLE: os.fsdecode(token), "HOME": "/tmp"}
    return run_wrapped(command, os.environ | settings, is_new_container)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
