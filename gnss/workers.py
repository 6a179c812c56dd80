"""Run tasks on threads, processes or a Dask cluster, and give their results back in order."""

import multiprocessing
import operator
import os
import pickle
import signal
import sys
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import cycle
from multiprocessing.connection import Connection
from typing import Any, NamedTuple, TypeVar

from gnss.errors import InputError, StudyWarning

Job = TypeVar("Job")
Task = TypeVar("Task")
Result = TypeVar("Result")
Progress = Callable[[int, int], None]  # called with the work done and the work in all
# From a task to the wait for its result; the workers.
_Pool = tuple[Callable[[Any], Callable[[], Any]], int]

MAX_WORKERS = 1024
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_CONNECT_S = 10
_AHEAD = 4  # tasks in flight for each worker, which keeps memory flat


class Running(NamedTuple):
    """How to run a study; no result depends on it."""

    workers: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None


class WorkerLostError(InputError):
    """A worker process ended without its reply."""


def ordered_map(
    function: Callable[[Job, Task], Result],
    job: Job,
    tasks: Iterable[Task],
    workers: int | None = None,
    scheduler: str | None = None,
    processes: bool = False,
) -> Generator[Result, None, None]:
    """Close the generator to stop early."""
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers: it must be from 1 to {MAX_WORKERS}, not {workers}", "workers")
    if workers and scheduler:
        warnings.warn(
            "workers has no effect, as the cluster has its own", StudyWarning, stacklevel=2
        )
    count = workers or (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    if count == 1 and not scheduler:
        yield from (function(job, task) for task in tasks)
        return
    local = _processes if processes else _threads
    with (
        _cluster(function, job, scheduler)
        if scheduler
        else local(partial(function, job), count) as (submit, count)
    ):
        pending: deque[Callable[[], Result]] = deque()
        for task in tasks:
            pending.append(submit(task))
            if len(pending) >= _AHEAD * count:
                yield pending.popleft()()
        while pending:
            yield pending.popleft()()


@contextmanager
def _threads(work: Callable[[Any], Any], count: int) -> Iterator[_Pool]:
    pool = ThreadPoolExecutor(count)
    try:
        yield lambda task: pool.submit(work, task).result, count
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _serve(
    packed: Callable[[Any], Any] | bytes, pipe: Connection, parents_ends: list[Connection]
) -> None:
    work = pickle.loads(packed) if isinstance(packed, bytes) else packed
    for number in (signal.SIGINT, signal.SIGTERM):  # the parent decides what these mean
        signal.signal(number, signal.SIG_IGN)
    for end in parents_ends:
        end.close()
    with suppress(EOFError, OSError):  # the parent has gone
        while True:
            task = pipe.recv()
            try:
                reply: tuple[Any, Exception | None] = work(task), None
            except Exception as error:
                reply = None, error
            pipe.send(reply)


def _receive(pipe: Connection) -> Any:
    try:
        result, error = pipe.recv()
    except (EOFError, OSError):
        raise WorkerLostError(
            "a worker process died; the model crashed it or used up the memory"
        ) from None
    if error is not None:
        raise error
    return result


def _by_value(work: Callable[[Any], Any]) -> bytes:
    """A new process cannot import a lambda or a notebook's function by name."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(work))
    except Exception as error:
        raise InputError(
            f"the model cannot be sent to other processes ({error}); use one worker"
        ) from None


@contextmanager
def _processes(work: Callable[[Any], Any], count: int) -> Iterator[_Pool]:
    """Each has its own pipe, so it can be stopped at any moment; ProcessPoolExecutor hangs if one dies mid-reply."""
    context: Any = multiprocessing.get_context(START_METHOD)
    packed = work if context.get_start_method() == "fork" else _by_value(work)
    pipes: list[Connection] = []
    with ExitStack() as stack:
        for _ in range(count):
            ours, theirs = context.Pipe()
            pipes.append(stack.enter_context(ours))
            with theirs:
                (child := context.Process(target=_serve, args=(packed, theirs, pipes))).start()
            stack.callback(child.join)
            stack.callback(child.kill)
        turns = cycle(pipes)

        def submit(task: Any) -> Callable[[], Any]:
            with suppress(OSError):  # a dead worker is reported when its reply is due
                (pipe := next(turns)).send(task)
            return partial(_receive, pipe)

        yield submit, count


def _same(job: Job) -> Job:
    return job


def _call(function: Callable[[Job, Task], Result], job: Job, task: Callable[[], Task]) -> Result:
    return function(job, task())


@contextmanager
def _cluster(function: Callable[[Any, Any], Any], job: Any, address: str) -> Iterator[_Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install gnss-reliability[cluster]") from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler {address}: no Dask scheduler answers there ({error})"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=3 * _CONNECT_S)
        except TimeoutError:
            raise InputError(
                f"scheduler {address}: it has no workers; start some with dask worker"
            ) from None
        # The job is a task, not scattered data, so that it outlives the worker that holds it. Wrapping keeps
        # Dask from taking dataclasses and tuples apart.
        shared = client.submit(operator.call, partial(_same, job), pure=False)
        count = max(sum(client.nthreads().values()), 1)
        yield (
            lambda task: (
                client.submit(_call, function, shared, partial(_same, task), pure=False).result
            ),
            count,
        )
