import multiprocessing
import os
import time
from contextlib import closing
from itertools import count

import pytest

import gnss
from gnss.workers import ordered_map


def late_echo(scale_s, task):
    time.sleep(scale_s * (task % 3 == 0))
    return task


def bulky(size, task):
    return bytes(size)


def fatal(how, task):
    if task == 5 and how == "exit":
        os._exit(1)
    return 1 / (task - 5)


@pytest.mark.parametrize("processes", [False, True])
def test_results_come_in_the_order_of_their_tasks(processes):
    assert list(ordered_map(late_echo, 0.01, range(30), 3, processes=processes)) == list(range(30))


@pytest.mark.slow
def test_stopping_while_workers_are_replying_leaves_none_behind():
    before = set(multiprocessing.active_children())
    for _ in range(10):
        with closing(ordered_map(bulky, 5_000_000, count(), 3, processes=True)) as results:
            assert len(next(results)) == 5_000_000
    assert set(multiprocessing.active_children()) <= before


@pytest.mark.parametrize(
    ("how", "error"), [("exit", gnss.InputError), ("raise", ZeroDivisionError)]
)
def test_a_worker_that_dies_or_raises_is_reported(how, error):
    with pytest.raises(error):
        list(ordered_map(fatal, how, range(50), 2, processes=True))
