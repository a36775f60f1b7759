"""Running many independent jobs through joblib, in order and with progress."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")


@contextmanager
def progress_bar(description: str, total: int | None, shown: bool | None) -> Iterator[Callable[[], None]]:
    """Yields the function that counts one job. By default the bar shows in a terminal or a notebook."""
    if shown is False or (shown is None and not (sys.stderr.isatty() or "ipykernel" in sys.modules)):
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    if "ipykernel" in sys.modules:  # plain text, which needs no widget extension
        console = Console(stderr=True, force_jupyter=False, force_terminal=True)
    else:
        console = Console(stderr=True)
    with Progress(*columns, console=console, transient=console.is_terminal, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total)
        yield lambda: bar.advance(task)


def run(function: Callable[..., T], jobs: Iterable[tuple[Any, ...]], n_jobs: int | None) -> Iterator[T]:
    """The function's results, in the jobs' order. Jobs are taken lazily, so memory stays flat."""
    if n_jobs == 1:
        return (function(*job) for job in jobs)
    from joblib import Parallel, delayed, effective_n_jobs

    if n_jobs == 0:
        raise ValueError("n_jobs is a number of processes, or -1 for all cores. It cannot be 0.")
    tasks = (delayed(function)(*job) for job in jobs)
    if effective_n_jobs(n_jobs) == 1 and n_jobs is None:
        return (function(*args) for function, args, _ in tasks)
    results: Iterator[T] = Parallel(n_jobs=n_jobs, return_as="generator")(tasks)
    return results


def gather(
    function: Callable[..., T],
    jobs: list[tuple[Any, ...]],
    description: str,
    n_jobs: int | None,
    progress: bool | None,
) -> list[T]:
    results = []
    with progress_bar(description, len(jobs), progress) as advance:
        for result in run(function, jobs, n_jobs):
            results.append(result)
            advance()
    return results
