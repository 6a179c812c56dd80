"""The page's queue of studies. Each waits for a worker process, runs there, and is kept for a while when it is done,
so that its files can be downloaded.
"""

import os
import pickle
import secrets
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from queue import SimpleQueue

import xarray as xr

from gnss.errors import InputError
from gnss.page.questions import Question
from gnss.page.worker import send

WORKERS = 2
MOST_KEPT = 24
_GRACE_S = 1.5  # for a cancelled study to stop by itself, which spares its worker a new start


@dataclass
class Job:
    question: Question
    name: str = field(default_factory=lambda: secrets.token_hex(12))
    state: str = "waiting"  # then running, and then done, refused or cancelled
    share: float = 0.0  # of the work
    result: xr.Dataset | None = None
    error: InputError | None = None
    is_cancelled: bool = False
    is_over: threading.Event = field(default_factory=threading.Event)
    process: subprocess.Popen[bytes] | None = None  # while it runs

    def cancel(self) -> None:
        self.is_cancelled = True
        if self.state == "running":
            timer = threading.Timer(_GRACE_S, self._kill)
            timer.daemon = True
            timer.start()

    def _kill(self) -> None:
        if process := self.process:
            process.kill()


class Jobs:
    """Each worker process has a thread that feeds it, and that starts another if it ends."""

    def __init__(self) -> None:
        self.is_ready = threading.Event()
        self._kept: dict[str, Job] = {}
        self._waiting: SimpleQueue[Job | None] = SimpleQueue()
        self._processes: set[subprocess.Popen[bytes]] = set()
        self._lock = threading.Lock()
        self._is_closed = False
        for _ in range(WORKERS):
            threading.Thread(target=self._feed, daemon=True).start()

    def start(self, question: Question) -> Job:
        """The oldest finished job makes room for it."""
        job = Job(question)
        with self._lock:
            if len(self._kept) >= MOST_KEPT:
                over = [name for name, kept in self._kept.items() if kept.is_over.is_set()]
                if not over:
                    raise InputError(f"{MOST_KEPT} studies are waiting already; cancel some")
                del self._kept[over[0]]
            self._kept[job.name] = job
        self._waiting.put(job)
        return job

    def find(self, name: str) -> Job | None:
        return self._kept.get(name)

    def forget(self, name: str) -> None:
        """And stop it, if it runs."""
        with self._lock:
            if job := self._kept.pop(name, None):
                job.cancel()

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            for process in self._processes:
                process.kill()
                process.wait()
        for _ in range(WORKERS):
            self._waiting.put(None)

    def _feed(self) -> None:
        process = self._launch()
        while job := self._waiting.get():
            if job.is_cancelled:
                continue
            if process and not _answers(process):
                process = self._launch(process)
            if process is None:
                return
            if not _run(job, process):
                process = self._launch(process)

    def _launch(
        self, ended: subprocess.Popen[bytes] | None = None
    ) -> subprocess.Popen[bytes] | None:
        """A worker that is ready, or none if the server is stopping."""
        if ended:
            with suppress(OSError), ended:  # closes its pipes
                ended.kill()
        command = [sys.executable, "-P", "-m", "gnss.page.worker"]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        with self._lock:
            if self._is_closed:
                return None
            process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=environment,
                start_new_session=True,
            )
            self._processes = {*self._processes - {ended}, process}
        _answers(process)  # waits for it; if it has ended, its first study will say so
        self.is_ready.set()
        return process


def _answers(process: subprocess.Popen[bytes]) -> bool:
    """Whether an idle worker is alive. Its exit status cannot tell, as one that is dying has none yet."""
    assert process.stdin
    assert process.stdout
    try:
        send(process.stdin, None)
        pickle.load(process.stdout)
    except (EOFError, OSError, pickle.UnpicklingError):
        return False
    return True


def _run(job: Job, process: subprocess.Popen[bytes]) -> bool:
    """Whether the worker can take another."""
    assert process.stdin
    assert process.stdout
    job.process = process
    job.state = "running"
    try:
        send(process.stdin, (job.question.view.function, job.question.settings))
        while (reply := pickle.load(process.stdout))[0] == "progress":
            job.share = reply[1]
            send(process.stdin, not job.is_cancelled)
        is_alive = True
    except (EOFError, OSError, pickle.UnpicklingError):
        reply = "refused", ("the study's process ended; it may have run out of memory", None)
        is_alive = False
    job.process = None
    state, content = reply
    if state == "done":
        job.result = content
    elif state == "refused":
        job.error = InputError(*content)
    job.state = state
    job.is_over.set()
    return is_alive
