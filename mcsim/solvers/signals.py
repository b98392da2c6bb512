"""Python handles a signal only between two of its own steps, and so never during a solver's long call."""

import threading
from collections.abc import Callable
from concurrent import futures

HEED_WITHIN = 0.1  # seconds


def heeding_signals(solve: Callable[[], object], terminate: Callable[[], object]) -> None:
    """Leave the main thread free to handle them, and end the solve if one raises."""
    if threading.current_thread() is not threading.main_thread():
        solve()
        return
    with futures.ThreadPoolExecutor(1) as thread:
        solving = thread.submit(solve)
        try:
            while not futures.wait([solving], HEED_WITHIN).done:
                pass
        finally:
            while not solving.done():  # a request before the solve has begun is lost
                terminate()
                futures.wait([solving], HEED_WITHIN)
        solving.result()
