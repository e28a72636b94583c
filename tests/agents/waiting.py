"""Waits for what sends no event: a file, or a process that isn't our child."""

import psutil
from docker_support import wait_until as eventually


def pid_in(path):
    return int(eventually(lambda: path.exists() and path.read_text().strip()))


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
