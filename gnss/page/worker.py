"""A process that runs studies for the page, so that one can be stopped, or can crash, without harm.

It reads pickled requests from standard input. To each it replies with progress, which the server must answer with
whether to go on, and then with the outcome. A request of None only asks whether it is ready.
"""

import gc
import os
import pickle
import signal
import sys
import traceback
import warnings
from contextlib import suppress
from typing import IO, Any

import gnss
from gnss.page.limits import check_epochs


class _CancelledError(Exception):
    pass


def send(stream: IO[bytes], message: object) -> None:
    """To the other end of a pipe."""
    pickle.dump(message, stream)
    stream.flush()


def _outcome(function: str, settings: dict[str, Any], replies: IO[bytes]) -> tuple[str, Any]:
    def progress(done: int, total: int) -> None:
        if "route" in settings:  # a flight is one receiver, so its work is its epochs
            check_epochs(total, "interval")
        send(replies, ("progress", done / total))
        if not pickle.load(sys.stdin.buffer):
            raise _CancelledError

    try:
        return "done", getattr(gnss, function)(progress=progress, **settings)
    except _CancelledError:
        return "cancelled", None
    except gnss.InputError as error:
        return "refused", (str(error), error.field)
    except MemoryError:
        return "refused", ("there is not enough memory for this study; make it smaller", None)
    except (EOFError, BrokenPipeError):
        raise
    except Exception as error:
        traceback.print_exc()
        return "refused", (
            f"this is a fault of the program ({error!r}); its terminal has the details",
            None,
        )


def main() -> None:
    """Until the server goes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore", gnss.StudyWarning)  # results carry them
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    with suppress(gnss.InputError):  # loads the kernels and the airport tables
        gnss.run(site="RJSS/27", model="msas", highest_mask=True, duration="10min")
    gc.freeze()  # or the collector would go through all that in every study
    with suppress(EOFError, BrokenPipeError), replies:
        while True:
            if (request := pickle.load(sys.stdin.buffer)) is None:
                send(replies, ("ready", None))
            else:
                function, settings = request
                send(replies, _outcome(function, settings, replies))


if __name__ == "__main__":
    main()
