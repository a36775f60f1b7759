"""A ranking for each group of a fleet, in one table."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import fields
from itertools import islice
from typing import Any, TypeAlias

import pandas as pd
from numpy.typing import ArrayLike

from compsurv.comparison import scoring
from compsurv.comparison.candidates import Candidate, resolve
from compsurv.comparison.figures import Figures
from compsurv.comparison.trials import Problem, attempt_all
from compsurv.data import DataError, Lifetimes
from compsurv.data.reading import ReadOptions, Table, read_table
from compsurv.data.reading.table import Source
from compsurv.estimation.maximum import check_sample
from compsurv.estimation.result import Unbounded
from compsurv.inference import parallel

Group: TypeAlias = tuple[Hashable, Lifetimes | DataError]

_FITS_PER_JOB = 50  # enough to outweigh the cost of sending a job
_JOBS_PER_FRAME = 20  # rows take far less memory in a DataFrame than in dicts


def compare_groups(
    source: Source | Mapping[Hashable, Lifetimes],
    by: str | None = None,
    *,
    times: ArrayLike = (),
    quantiles: ArrayLike = (),
    candidates: Any = None,
    cure: bool = False,
    criterion: str = "BIC",
    statistics: bool | str | Iterable[str] = False,
    folds: int = 5,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **read_options: Any,
) -> pd.DataFrame:
    """Rank the families in each group. A bad group is one row with its reason, and costs the others nothing.

    Parameters
    ----------
    source, by, **read_options
        What `read_lifetimes` takes, with its options, and the column that names each row's group. Or a
        mapping from each group's label to its `Lifetimes`.
    times, quantiles
        Times, such as a warranty, and shares, such as 0.01. They add columns such as survival_at_720 and B1.
    candidates, cure, criterion, statistics, folds, seed, n_jobs, progress
        As in `compare`. Within ``joblib.parallel_config(backend="dask")`` the groups go to a Dask cluster.

    Returns
    -------
    DataFrame
        A row for each group and family, with the columns of `Ranking.table` and group, family, rank,
        recommended, n_units, n_failures, B10 and median. A bad group has the status ``bad_data`` or
        ``no_maximum``, and no family. ``attrs["notes"]`` says how the source was read.

    Examples
    --------
    >>> frame = pd.DataFrame({"part": list("aaabbb"), "time": [1, 2, 6, 3, -4, 5]})
    >>> compare_groups(frame, "part", candidates="exponential")[["group", "status", "median"]].round(2)
      group     status  median
    0     a  converged    2.08
    1     b   bad_data     NaN
    """
    scores, chosen = scoring.Scoring.of(criterion, statistics, folds, seed), resolve(candidates, cure)
    figures = Figures.of(quantiles, times)
    groups, count, notes = _groups(source, by, read_options)
    size = max(1, min(_FITS_PER_JOB // len(chosen), count // 16))
    jobs = ((batch, chosen, scores, figures) for batch in _batches(groups, size))
    header = ["group", "family", "rank", "recommended", "status", "n_units", "n_failures"]
    header += [*scores.header[1:-1], *figures.names, "note"]
    frames = []
    with parallel.progress_bar("Ranking groups", count, progress) as advance:
        results = _counting(parallel.run(_rank_batch, jobs, n_jobs), advance)
        for batch in _batches(results, _JOBS_PER_FRAME * size):
            frames.append(_frame([row for rows in batch for row in rows], header))
    table = pd.concat(frames, ignore_index=True) if frames else _frame([], header)
    table.attrs.update(criterion=scores.criterion, notes=notes)
    return table


def _groups(
    source: Any, by: str | None, options: dict[str, Any]
) -> tuple[Iterable[Group], int, tuple[str, ...]]:
    if isinstance(source, Mapping):
        if by is not None or options or not all(isinstance(data, Lifetimes) for data in source.values()):
            raise TypeError(
                "A mapping must hold the Lifetimes of each group, and takes no by= or read options."
            )
        return source.items(), len(source), ()
    if by is None or isinstance(by, list | tuple):
        raise TypeError("by= must name one column that holds each row's group. Join several into one first.")
    known = [field.name for field in fields(ReadOptions)]
    if unknown := [name for name in options if name not in known]:
        raise TypeError(f"There is no option {unknown[0]!r}. The reader takes {', '.join(known)}.")
    table = source if isinstance(source, Table) else read_table(source, ReadOptions(**options), [by])
    return table.groups(by), table.n_groups(by), table.notes


def _batches(items: Iterable[Any], size: int) -> Iterator[list[Any]]:
    stream = iter(items)
    return iter(lambda: list(islice(stream, size)), [])


def _counting(batches: Iterable[list[list[scoring.Row]]], advance: Any) -> Iterator[list[scoring.Row]]:
    for batch in batches:
        for rows in batch:
            advance()
            yield rows


def _frame(rows: list[scoring.Row], header: list[str]) -> pd.DataFrame:
    kinds = dict.fromkeys(header[5:-1], "float64") | {
        "rank": "Int64",
        "n_params": "Int64",
        "recommended": "bool",
    }
    return pd.DataFrame(rows, columns=header).astype(kinds | {"family": "object"})


def _rank_batch(groups: list[Group], *work: Any) -> list[list[scoring.Row]]:
    return [[{"group": label} | row for row in _rank(data, *work)] for label, data in groups]


def _rank(
    data: Lifetimes | DataError, candidates: list[Candidate], scores: scoring.Scoring, figures: Figures
) -> list[scoring.Row]:
    if isinstance(data, DataError):
        return [{"status": "bad_data", "recommended": False, "note": str(data)}]
    problem = Problem(data)
    counts = {"n_units": float(data.weights.sum()), "n_failures": problem.sample.n_failures}
    try:
        check_sample(problem.sample)
        task = scores.task(problem)
    except (Unbounded, ValueError) as error:
        status = "no_maximum" if isinstance(error, Unbounded) else "bad_data"
        return [counts | {"status": status, "recommended": False, "note": str(error)}]
    found = {candidate.name: outcome for candidate, outcome in attempt_all(candidates, task, 1)}
    rows = scores.rank({candidate.name: found[candidate.name] for candidate in candidates})
    choice = scoring.recommended(rows)
    for rank, (name, row) in enumerate(rows.items(), 1):
        row.update(counts, family=name, recommended=name == choice)
        if estimate := found[name].estimate:
            row.update(figures.under(estimate.distribution()), rank=rank)
    return list(rows.values())
