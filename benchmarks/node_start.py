"""Times a node's start in a new container, beside a bare `import zmq, msgpack` there.

    python benchmarks/node_start.py [--image matchcover:checkout] [--repeats 9]

Each command is timed inside a container of its own, so none finds what another has cached.
Without a registry, run scripts/build-offline first.
"""

import argparse
import subprocess
from statistics import mean

COMMANDS = {
    "Python alone": "python -c pass",
    "bare": "python -c 'import zmq, msgpack'",
    "node": "python -m matchcover.nodes --help",  # All that it does before it joins.
}
TIMED = "read from _ </proc/uptime; {} >/dev/null || exit; read to _ </proc/uptime; echo $from $to"


def seconds(image: str, command: str) -> float:
    run = ["docker", "run", "--rm", "--network=none", image, "sh", "-c", TIMED.format(command)]
    began_at, ended_at = map(float, subprocess.check_output(run).split())
    return ended_at - began_at


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--image", default="matchcover:checkout")
    parser.add_argument("--repeats", type=int, default=9)
    flags = parser.parse_args()
    rounds = [
        {name: seconds(flags.image, command) for name, command in COMMANDS.items()}
        for _ in range(flags.repeats)
    ]
    # Means, since the clock ticks only 100 times a second.
    means = {name: mean(each[name] for each in rounds) for name in COMMANDS}
    for name, value in means.items():
        print(f"{name}: {value:.3f} s")
    print(f"node / bare: {means['node'] / means['bare']:.2f}")


if __name__ == "__main__":
    main()
