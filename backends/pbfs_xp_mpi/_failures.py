"""When one rank ends, by an exception or by `sys.exit`, the others must not wait for it."""

import atexit
import functools
import sys
import time
from typing import Any

import numpy as np

from pbfs_xp import _kit

#: What a rank that is exiting contributes to `Comm.barrier`. It is below any other value.
ENDED = -1
#: Our duplicate communicators on which no rank has announced its exit yet.
open_channels: list[Any] = []


def _running() -> Any:
    """mpi4py's binding, between the start and the end of MPI."""
    binding = sys.modules.get("mpi4py.MPI")
    return binding if binding and binding.Is_initialized() and not binding.Is_finalized() else None


def _abort_job(error: BaseException) -> None:
    shared = hasattr(error, "is_ours_to_report")
    if not shared and (mpi := _running()) and mpi.COMM_WORLD.size > 1:
        sys.stderr.flush()
        time.sleep(0.2)  # an abort also ends the launcher's forwarding of what we wrote
        mpi.COMM_WORLD.Abort(1)


@functools.cache
def watch() -> None:
    """From now on, an exception that ends one rank ends them all."""

    def report(kind: type[BaseException], error: BaseException, traceback: Any) -> None:
        if getattr(error, "is_ours_to_report", True):
            previous(kind, error, traceback)
        # Ranks outside the communicator that raised an error do not know of it, so abort then too.
        _abort_job(error if getattr(error, "is_worldwide", False) else RuntimeError())

    previous = sys.excepthook
    sys.excepthook = report
    _kit.on_failure.append(_abort_job)


def _announce_exit(*_: Any) -> None:
    """Join one last `Comm.barrier` on each channel, so that ranks waiting there raise."""
    channels = open_channels[:]
    open_channels[:] = []
    if channels and (mpi := _running()):
        words = [np.array([ENDED], np.int64) for _ in channels]
        pairs = zip(channels, words, strict=True)
        mpi.Request.Waitall([c.Iallreduce(mpi.IN_PLACE, word, mpi.MIN) for c, word in pairs])


@functools.cache
def announce_at_exit(mpi: Any) -> None:
    """Tell the other ranks when this one exits, since `atexit` cannot see whether it failed.

    Not under `python -m mpi4py`, which does see the exit status, and aborts the job itself.
    """
    if "mpi4py.run" not in sys.modules:
        atexit.register(_announce_exit)
        # If the program calls MPI_Finalize itself, that first deletes COMM_SELF's attributes.
        mpi.COMM_SELF.Set_attr(mpi.Comm.Create_keyval(delete_fn=_announce_exit), True)
