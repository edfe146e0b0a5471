"""One runner for all threaded work. Results come in input order at any thread count."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[Result]:
    """`map` on a thread pool, reading only a few items ahead of the consumer."""
    if threads <= 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def map_spans(
    function: Callable[[int, int], Result], count: int, step: int, threads: int
) -> list[Result]:
    """`function(start, stop)` for consecutive spans of `step` that cover `range(count)`."""
    starts = range(0, count, step)
    threads = min(threads, len(starts))
    return list(ordered_map(lambda at: function(at, min(at + step, count)), starts, threads))
