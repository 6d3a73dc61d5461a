"""Waiting for other processes, and looking at them."""

import time

import psutil


def eventually(look, seconds=600, every_s=0.3):
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(every_s)
    return found


def alive(processes):
    def is_alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if is_alive(process)]


def listening_on(processes):
    return {c.laddr.ip for p in alive(processes) for c in p.net_connections() if c.status == psutil.CONN_LISTEN}
