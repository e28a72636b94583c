"""How a Compose file starts its coordinator: `python -m matchcover.deploy.as_owner COMMAND...`.

The results must belong to whoever owns the folder, and no user id written into the file would stay
right once the folder is copied, or under rootless Docker. So this starts as root, draws the join
token for the nodes, becomes the owner of the graph file for good, and only then runs the command.
"""

import os
import sys
from pathlib import Path

from ..nodes import keys
from .commands import JOB_FOLDER, RESULTS_FOLDER, TOKEN_FILE, USER_ID


def main(command: list[str]) -> None:
    token_file, results = Path(TOKEN_FILE), Path(RESULTS_FOLDER)
    token = keys.ensure_token(token_file)
    os.chown(token_file, 0, USER_ID)
    token_file.chmod(0o640)

    owner = next(Path(JOB_FOLDER).iterdir()).stat()
    if results.stat().st_uid == 0 and not any(results.iterdir()):  # Docker made it just now.
        os.chown(results, owner.st_uid, owner.st_gid)
    os.setgroups([])
    os.setgid(owner.st_gid)
    os.setuid(owner.st_uid)
    settings = {keys.TOKEN_VARIABLE: os.fsdecode(token), "HOME": "/tmp"}
    os.execvpe(command[0], command, os.environ | settings)


if __name__ == "__main__":
    main(sys.argv[1:])
