"""Feeds the readers damaged input. Anything but a clear error is a fault. Exits 1 if there is one.

Each target's corpus and faults are kept in .fuzz/TARGET, so a later run carries on from there.
"""

import argparse
import hashlib
import importlib
import os
import random
import re
import subprocess
import sys
import tempfile
import traceback
from pathlib import Path

MODULES = {
    "files": "graphs shards weights placements conditions settings",
    "data_frames": "data_frames",
    "stored": "result_text results shares certificates split_graphs",
    "wire": "decoders runs agents status",
}
TARGETS = {name: module for module, names in MODULES.items() for name in names.split()}
ROOT = Path(__file__).resolve().parents[1]
KEPT = ROOT / ".fuzz"
STUCK_SECONDS = 300  # For a hang in a library, which the target's own timer can't interrupt.


def main():
    parser = argparse.ArgumentParser("scripts/fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(TARGETS))
    parser.add_argument("--seconds", type=int, default=60, metavar="N", help="for each target")
    parser.add_argument("--replay", type=Path, metavar="FAULT", help="run one saved input again")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    os.environ.setdefault("MATCHCOVER_COMPILE", "never")  # Compiled code checks no index.
    names = [given.replay.resolve().parents[1].name] if given.replay else given.targets or TARGETS
    for unknown in set(names) - TARGETS.keys():
        parser.error(f"there is no target {unknown}; choose from {', '.join(TARGETS)}")
    if given.replay:
        return replay(names[0], given.replay.read_bytes())
    if given.here:
        return fuzz(names[0], given.seconds)
    return max([supervise(name, given.seconds) for name in names])


def supervise(name, seconds):
    """libFuzzer ends the process that it runs in, so each target gets one."""
    for folder in ("corpus", "faults"):
        (KEPT / name / folder).mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "fuzz", name, f"--seconds={seconds}", "--here"]
    with tempfile.TemporaryDirectory() as scratch, (log := KEPT / name / "log").open("w") as stream:
        code = subprocess.run(command, stderr=stream, cwd=scratch).returncode
    text = log.read_text(errors="replace")
    faults = re.findall(r"(?m)^fault: .*\n.*", text)
    done = re.findall(r"(?m)^Done (.*)", text) if code == 0 else []
    print(f"{name}: {done[0] if done else f'stopped early; see {log}'}", *faults, sep="\n")
    sys.stdout.flush()
    return int(bool(faults or not done))


def load(name):
    return getattr(importlib.import_module(f"fuzz.{TARGETS[name]}"), name)


def replay(name, data):
    target = load(name)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        target.prepare()
        target.run(data)
    print("no fault")


def fuzz(name, seconds):
    """It carries on past a fault, and keeps the shortest input for each place that fails."""
    import atheris

    with atheris.instrument_imports(include=["matchcover"]):
        target, kept, shortest = load(name), KEPT / name, {}
        seeds = target.prepare()
    for seed in seeds:
        (kept / "corpus" / hashlib.sha1(seed).hexdigest()).write_bytes(seed)
    words = ("".join(f"\\x{byte:02x}" for byte in word) for word in target.words())
    Path("words").write_text('"0"\n' + "".join(f'"{word}"\n' for word in words))

    def run(data):
        try:
            target.run(data)
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt):
                raise
            path = kept / "faults" / place_of(error)
            if path not in shortest:
                print(f"\nfault: {error!r:.200}\n  scripts/fuzz --replay {path}", file=sys.stderr)
            if len(data) < shortest.get(path, len(data) + 1):
                shortest[path] = path.write_bytes(data)

    def mutate(data, longest, seed):
        if target.mutate and seed % 3:
            return target.mutate(data, random.Random(seed))[:longest]
        return atheris.Mutate(data, longest)

    flags = [f"-max_total_time={seconds}", f"-timeout={STUCK_SECONDS}", "-dict=words"]
    flags += [f"-max_len={target.longest}", "-len_control=0", f"-artifact_prefix={kept}/faults/"]
    atheris.Setup([sys.argv[0], *flags, str(kept / "corpus")], run, custom_mutator=mutate)
    atheris.Fuzz()


def place_of(error):
    """The kind of error, and the last line of the product that it passed through."""
    frames = traceback.extract_tb((error.__cause__ or error).__traceback__)
    own = [frame for frame in frames if frame.filename.startswith(str(ROOT / "matchcover"))]
    frame = (own or frames)[-1]
    return f"{type(error).__name__}-{Path(frame.filename).stem}-{frame.lineno}"


sys.exit(main())
