"""A ranking or a fleet's table, in each format."""

from pathlib import Path
from typing import Any

import compsurv
from compsurv.cli.answers import Questions, show_warnings
from compsurv.cli.mistakes import NO_FIT, Refusal, with_flags
from compsurv.cli.output import Format, print_csv, print_json, print_table, records, remark, say

_HEADINGS = {"n_params": "k", "log_likelihood": "log-lik", "n_units": "units", "n_failures": "failures"}


def show_ranking(ranking: Any, questions: Questions, style: Format, top: int) -> None:
    rows = records(ranking.table.reset_index())
    if style is Format.csv:
        print_csv(_with_figures(ranking, rows, questions))
        return
    model = ranking.recommended if ranking.table["delta"].notna().any() else None
    summary, (answers, warnings) = (
        with_flags(ranking.summary()),
        _findings(ranking, questions) if model else ([], []),
    )
    if style is Format.json:
        print_json(
            {
                "criterion": ranking.criterion,
                "best": model and ranking.best.family.name,
                "recommended": model and model.family.name,
                "summary": summary,
                "confidence": questions.confidence,
                "estimates": answers,
                "warnings": warnings,
                "ranking": _with_figures(ranking, rows, questions),
                "notes": ranking.data.notes,
            }
        )
        return
    _print_top(ranking, rows, top)
    if model:
        print()
        say(summary)
        print()
        questions.show(model, answers)
        show_warnings(warnings)


def _findings(ranking: Any, questions: Questions) -> tuple[list[dict[str, Any]], list[str]]:
    from compsurv.report.cautions import of_choice

    model, average = ranking.recommended, ranking.average()
    answers = questions.answer(model, average=average if len(average.weights) > 1 else None)
    return answers, [*questions.cautions(model), *of_choice(ranking)]


def _with_figures(ranking: Any, rows: list[dict[str, Any]], questions: Questions) -> list[dict[str, Any]]:
    from compsurv.comparison.averaging import typical_law

    figures = questions.figures
    found = {name: figures.under(typical_law(ranking._estimate(name), ranking._design)) for name in ranking}
    return [row | found.get(row["family"], dict.fromkeys(figures.names)) for row in rows]


def _print_top(ranking: Any, rows: list[dict[str, Any]], top: int) -> None:
    others = {"AIC", "AICc", "BIC"} - {ranking.criterion}
    columns = ["family", *(name for name in ranking.table.columns[1:-1] if name not in others), "status"]
    print()
    print_table(rows[:top], columns, _HEADINGS)
    if len(rows) > top:
        say(f"... and {len(rows) - top} more: see --top, or --format csv.")
    for row in rows[:top]:
        if row["log_likelihood"] is None:
            say(f"{row['family']}: {with_flags(row['note'])}")


def show_fleet(fleet: Any, style: Format, report: Path | None) -> None:
    from compsurv.comparison.words import FEW_FAILURES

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
        spaced = {name: name.replace("survival_at_", "S at ") for name in columns if "_at_" in name}
        shown = [chosen.get(label) or bad[label] | {"family": None} for label in labels]
        for row in shown:
            few = row["recommended"] and row["n_failures"] < FEW_FAILURES
            row.update(group=row["group"] or "(blank)", status="few failures" if few else row["status"])
        print()
        print_table(shown, columns, _HEADINGS | {"family": "recommended"} | spaced)
        for label in filter(bad.__contains__, labels):
            say(f"Group {label!r}: {with_flags(bad[label]['note'])}")
    remark(f"Ranked {len(chosen):,} of {len(labels):,} groups.")
    if report:
        compsurv.write_group_report(fleet, report, notes=fleet.attrs["notes"])
        remark(f"Wrote the report to {report}.")
    if not chosen:
        raise Refusal("No group could be ranked. Each one's row gives the reason.", NO_FIT)
