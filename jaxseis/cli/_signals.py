"""Stopping a command on Ctrl-C or SIGTERM, wherever it is."""

import _thread
import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_REPEAT, _PATIENCE = 0.25, 10.0


def _insist(wakeups: socket.socket, finished: threading.Event) -> None:
    """Repeat a signal until the command has stopped, and end the process if it cannot stop.

    Python drops an exception that is raised inside a garbage collector's callback, and runs no handler while
    the main thread waits for the compiler or for another host. A run loses no finished chunk when it is ended.
    """
    while (byte := wakeups.recv(1)) and byte[0] not in _SIGNALS:
        pass
    for _ in range(round(_PATIENCE / _REPEAT)):
        if not byte or finished.wait(_REPEAT):
            return
        _thread.interrupt_main(signal.Signals(byte[0]))
    os._exit(128 + byte[0])


@contextmanager
def stop_on_signals(received: list[int]) -> Iterator[None]:
    """Make both signals raise ``KeyboardInterrupt`` in the block, and add their numbers to ``received``."""
    finished, report = threading.Event(), sys.unraisablehook

    def stop(number: int, _frame: object) -> None:
        received.append(number)
        error = sys.exception()
        while error is not None and not isinstance(error, KeyboardInterrupt):
            error = error.__context__
        if error is None and not finished.is_set():  # otherwise the command is already tidying up
            raise KeyboardInterrupt

    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
    threading.Thread(target=_insist, args=(reader, finished), daemon=True).start()
    sys.unraisablehook = lambda dropped: None if dropped.exc_type is KeyboardInterrupt else report(dropped)
    for number in _SIGNALS:
        if signal.getsignal(number) is not signal.SIG_IGN:  # as a shell sets it for a job in the background
            signal.signal(number, stop)
    try:
        yield
    finally:
        finished.set()
        signal.set_wakeup_fd(-1)
        writer.close()
