"""``compsurv compare``."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import compsurv
from compsurv.cli import options as shared
from compsurv.cli.answers import Questions
from compsurv.cli.mistakes import BAD_FILE, NO_FIT, Refusal, with_flags
from compsurv.cli.output import Format, print_csv, print_json, print_table, records, remark, say
from compsurv.cli.reading import FileArgument, Reader, reads_data, tell

_HEADINGS = {"n_params": "k", "log_likelihood": "log-lik", "n_units": "units", "n_failures": "failures"}
_CONNECT_SECONDS = 10


@reads_data
def compare(
    file: FileArgument = None,
    *,
    candidates: Annotated[
        list[str] | None,
        typer.Option(
            "--candidates", "-c", metavar="NAMES", help="Names, patterns such as 'weibull-*', or all."
        ),
    ] = None,
    cure: Annotated[
        bool, typer.Option("--cure", help="Add families in which some units never fail.")
    ] = False,
    criterion: Annotated[str, typer.Option(metavar="NAME", help="BIC, AIC, AICc, CAIC, HQIC or CV.")] = "BIC",
    statistics: Annotated[bool, typer.Option("--statistics", help="Add goodness-of-fit columns.")] = False,
    survival_at: shared.TimesOption = None,
    quantile: shared.QuantilesOption = None,
    intervals: shared.IntervalsOption = None,
    report: Annotated[Path | None, typer.Option(metavar="OUT.html", help="Write a report.")] = None,
    save: shared.SaveOption = None,
    by: Annotated[str | None, typer.Option(metavar="COLUMN", help="Rank each group of this column.")] = None,
    formula: shared.FormulaOption = None,
    effect: shared.EffectOption = shared.Effect.time,
    regressors: shared.RegressorsOption = None,
    top: Annotated[
        int, typer.Option(min=1, help="Rows of the readable ranking. JSON and CSV have all.")
    ] = 10,
    style: shared.FormatOption = Format.table,
    jobs: shared.JobsOption = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    progress: shared.ProgressOption = None,
    reader: Reader,
) -> None:
    """Rank the families on your data, and say which to use."""
    from compsurv.comparison.candidates import resolve
    from compsurv.comparison.scoring import Scoring

    shared.check_outputs(file, report, save)
    questions, formulas = (
        Questions(survival_at, quantile, 0.05, intervals),
        shared.pairs(regressors, "--regressors"),
    )
    work: dict[str, Any] = {
        "candidates": None if candidates is None else shared.words(candidates),
        "cure": cure,
        "criterion": criterion,
        "statistics": statistics,
        "n_jobs": -1 if scheduler and jobs is None else jobs,
        "progress": progress,
    }
    # A misspelt name should be refused before a large file is read.
    resolve(work["candidates"])
    Scoring.of(criterion, statistics, 5, 0)
    if by is not None:
        single = {
            "formula": formula,
            "regressors": regressors,
            "save": save,
            "quantile": quantile,
            "intervals": intervals,
        }
        if clash := [name for name, value in single.items() if value]:
            raise Refusal(f"--{clash[0]} is for one ranking, so it cannot go with --by.")
        table = reader.table(file, [by])
        tell(table.notes)
        with _cluster(scheduler):
            fleet = compsurv.compare_groups(table, by, times=survival_at or (), **work)
        _show_fleet(fleet, style, report)
        return
    data, frame = reader.lifetimes(file, [formula, *formulas.values()])
    with _cluster(scheduler):
        ranking = compsurv.compare(
            data, covariates=frame, formula=formula, regressors=formulas, effect=effect.value, **work
        )
    _show_ranking(ranking, questions, style, top)
    if report:
        compsurv.write_report(ranking, report, times=survival_at)
        remark(f"Wrote the report to {report}.")
    model = ranking.recommended  # raises if nothing was fitted, which sets the exit code
    if save:
        model.save(save)
        remark(f"Saved the {model.family.name} fit to {save}.")


@contextmanager
def _cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise Refusal("--scheduler needs Dask. Install compsurv with its dask extra.") from None
    from joblib import parallel_config

    try:
        client = Client(address, timeout=_CONNECT_SECONDS)  # type: ignore[no-untyped-call]
    except OSError:
        raise Refusal(
            f"No Dask scheduler answers at {address}. Check that it is running.", BAD_FILE
        ) from None
    with client, parallel_config(backend="dask"):
        yield


def _show_ranking(ranking: Any, questions: Questions, style: Format, top: int) -> None:
    rows = records(ranking.table.reset_index())
    if style is Format.csv:
        print_csv(rows)
        return
    model = ranking.recommended if ranking.table["delta"].notna().any() else None
    answers, summary = questions.answer(model) if model else [], with_flags(ranking.summary())
    if style is Format.json:
        print_json(
            {
                "criterion": ranking.criterion,
                "best": model and ranking.best.family.name,
                "recommended": model and model.family.name,
                "summary": summary,
                "intervals": model and questions.method(model),
                "estimates": answers,
                "ranking": rows,
                "notes": ranking.data.notes,
            }
        )
        return
    others = {"AIC", "AICc", "BIC"} - {ranking.criterion}
    columns = ["family", *(name for name in ranking.table.columns[1:-1] if name not in others), "status"]
    print()
    print_table(rows[:top], columns, _HEADINGS)
    if len(rows) > top:
        say(f"... and {len(rows) - top} more: see --top, or --format csv.")
    for row in rows[:top]:
        if row["log_likelihood"] is None:
            say(f"{row['family']}: {with_flags(row['note'])}")
    if model:
        print()
        say(summary)
        print()
        where = " at typical covariates" if model._design else ""
        say(f"By {model.family.name}{where}, with {questions.level(model)}:")
        print_table(answers)


def _show_fleet(fleet: Any, style: Format, report: Path | None) -> None:
    rows = records(fleet)
    chosen = {row["group"]: row for row in rows if row["recommended"]}
    bad = {row["group"]: row for row in reversed(rows) if row["group"] not in chosen}
    labels = list(dict.fromkeys(row["group"] for row in rows))
    if style is Format.csv:
        print_csv(rows)
    elif style is Format.json:
        print_json({"criterion": fleet.attrs["criterion"], "ranking": rows, "notes": fleet.attrs["notes"]})
    else:
        columns = ["group", "n_units", "n_failures", "family", *fleet.loc[:, "B10":].columns[:-1], "status"]
        shown = [chosen.get(label) or bad[label] | {"family": None} for label in labels]
        print()
        print_table(shown, columns, _HEADINGS | {"family": "recommended"})
        for label in filter(bad.__contains__, labels):
            say(f"Group {label!r}: {with_flags(bad[label]['note'])}")
    remark(f"Ranked {len(chosen):,} of {len(labels):,} groups.")
    if report:
        compsurv.write_group_report(fleet, report, notes=fleet.attrs["notes"])
        remark(f"Wrote the report to {report}.")
    if not chosen:
        raise Refusal("No group could be ranked. Each one's row gives the reason.", NO_FIT)
