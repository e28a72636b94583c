"""The supervisor's rehearsal really runs two nodes, and leaves it fit to fork."""

import subprocess
import sys

PROGRAM = """
import psutil
from matchcover.deploy.local import rehearsal
from matchcover.nodes.node import Node

answers, send = [], Node._send_answer
Node._send_answer = lambda node, sent, now: answers.append(sent.states) or send(node, sent, now)
rehearsal._MOST_SECONDS = 60
process = psutil.Process()
before = process.num_fds()
rehearsal.rehearse()
while process.num_threads() > 1:  # The kernel may still list one that has been joined.
    pass
assert process.num_fds() == before
assert sorted(answers) == [b"\\1"] * rehearsal._RUNS + [b"\\2"] * rehearsal._RUNS, answers
"""


def test_it_solves_its_edge_and_leaves_no_thread_or_socket():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
