"""``compsurv fit``, ``predict`` and ``sample``."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import compsurv
from compsurv.cli import options as shared
from compsurv.cli.answers import Questions
from compsurv.cli.mistakes import BAD_FILE, Refusal
from compsurv.cli.output import Format, print_csv, print_json, print_rows, print_table, records, remark, say
from compsurv.cli.reading import FileArgument, Reader, reads_data

_MOST_DRAWS = 10_000_000


class Method(StrEnum):
    direct = "direct"
    em = "em"


@reads_data
def fit(
    family: Annotated[str, typer.Argument(metavar="FAMILY", help="A family's name, such as weibull or EWP.")],
    file: FileArgument = None,
    *,
    fixed: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="Hold a parameter at a value. Repeatable.")
    ] = None,
    method: Annotated[Method, typer.Option(help="How to find the maximum.")] = Method.direct,
    survival_at: shared.TimesOption = None,
    quantile: shared.QuantilesOption = None,
    intervals: shared.IntervalsOption = None,
    alpha: shared.AlphaOption = 0.05,
    save: shared.SaveOption = None,
    formula: shared.FormulaOption = None,
    effect: shared.EffectOption = shared.Effect.time,
    regressors: shared.RegressorsOption = None,
    style: shared.FormatOption = Format.table,
    jobs: shared.JobsOption = None,
    progress: shared.ProgressOption = None,
    reader: Reader,
) -> None:
    """Fit one family: its parameters, B10, median and mean."""
    if Path(family).suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx"):
        raise Refusal(f"The family comes before the file: compsurv fit weibull {family}")
    shared.check_outputs(file, save)
    questions, chosen = Questions(survival_at, quantile, alpha, intervals), compsurv.family(family)
    held, formulas = shared.numbers(shared.words(fixed), "--fixed"), shared.pairs(regressors, "--regressors")
    if (formula is not None or formulas) and method is Method.em:
        raise Refusal("--method em takes no covariates. Leave it out.")
    data, frame = reader.lifetimes(file, [formula, *formulas.values()])
    model: Any
    if frame is None:
        model = compsurv.fitter(chosen, fixed=held, method=method.value, alpha=alpha).fit(data)
    else:
        model = compsurv.regression_fitter(chosen, effect=effect.value, fixed=held, alpha=alpha)
        model.fit(frame, data, formula=formula, regressors=formulas or None)
    if save:
        model.save(save)
        remark(f"Saved the fit to {save}.")
    bootstrap = {"n_jobs": jobs, "progress": progress}
    parameters = _parameters(model, questions.method(model), bootstrap)
    _show_fit(model, parameters, questions.answer(model, **bootstrap), questions, style)


def _parameters(model: Any, method: str, bootstrap: dict[str, Any]) -> list[dict[str, Any]]:
    """The parameters; for a regression, the coefficients and then the time or hazard ratios."""
    import numpy as np

    table = model.intervals(method, **bootstrap)
    if table.index.nlevels == 1:
        return records(table.rename_axis("quantity").reset_index())
    labels = list(zip(table.index, records(table), strict=True))
    rows = [{"quantity": f"{target}: {column}"} | row for (target, column), row in labels]
    for (target, column), row in labels:
        if target in ("time", "hazard"):
            with np.errstate(over="ignore"):
                ratios = {end: None if value is None else float(np.exp(value)) for end, value in row.items()}
            rows.append({"quantity": f"{target} ratio: {column}"} | ratios)
    return rows


def _show_fit(
    model: Any, parameters: list[Any], answers: list[Any], questions: Questions, style: Format
) -> None:
    scores = {
        "log_likelihood": model.log_likelihood_,
        "AIC": model.AIC_,
        "AICc": model.AICc_,
        "BIC": model.BIC_,
    }
    if style is Format.json:
        head = {"family": model.family.name, "status": model.status_, "diagnosis": model.diagnosis_, **scores}
        body = {"intervals": questions.method(model), "parameters": parameters, "estimates": answers}
        print_json(head | body | {"notes": model.data_.notes})
    elif style is Format.csv:
        remark(f"{model.status_}: {model.diagnosis_}")
        rest = [
            {"quantity": name, "estimate": value, "lower": None, "upper": None}
            for name, value in scores.items()
        ]
        print_csv([*parameters, *answers, *rest])
    else:
        print()
        say(f"{model.family.name}: {model.status_}. {model.diagnosis_}")
        say(", ".join(f"{name.replace('_', '-')} {value:.3f}" for name, value in scores.items()))
        print()
        say(f"With {questions.level(model)}:")
        print_table(parameters, headings={"quantity": "parameter"})
        print()
        print_table(answers, headings={"quantity": "at typical covariates"} if model._design else {})


def _load(path: Path) -> Any:
    try:
        return compsurv.load_fit(path)
    except ValueError as error:
        raise Refusal(str(error), BAD_FILE) from None


def predict(
    saved: Annotated[Path, typer.Argument(metavar="FIT.json", help="A fit that --save wrote.")],
    survival_at: shared.TimesOption = None,
    quantile: shared.QuantilesOption = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A covariate's value. Repeat it for each covariate."),
    ] = None,
    alpha: shared.AlphaOption = 0.05,
    style: shared.FormatOption = Format.table,
) -> None:
    """B10, median, mean and survival from a saved fit."""
    questions, model = Questions(survival_at, quantile, alpha, shared.Intervals.wald), _load(saved)
    remark(f"By {model.family.name}, with {questions.level(model)}. {model._estimate.remarks}".strip())
    print_rows(questions.answer(model, _covariates(model, shared.pairs(at, "--at"))), style)


def _covariates(model: Any, given: dict[str, str]) -> Any:
    """One row of covariates: those given, and typical values for the rest."""
    if model._design is None:
        if given:
            raise Refusal("--at gives covariates, and this fit has none. For a time, use --survival-at.")
        return None
    row = model._design.typical.copy()
    levels = {
        name: values for block in model._design.blocks.values() for name, values in block.levels.items()
    }
    for name, text in given.items():
        if name not in row:
            raise Refusal(f"The fit has no covariate {name!r}. It has {', '.join(map(repr, row))}.")
        if name in levels:
            spellings = {
                word: level for level in levels[name] for word in (str(level), str(level).removesuffix(".0"))
            }
            row[name] = spellings.get(text, text)
        else:
            row[name] = shared.number(text, name)
    remark(
        "At "
        + ", ".join(f"{name} = {row[name].iloc[0]}{' (typical)' * (name not in given)}" for name in row)
        + "."
    )
    return row


def sample(
    family: Annotated[
        str, typer.Argument(metavar="FAMILY", help="A family's name, or a saved fit's .json file.")
    ],
    parameters: Annotated[
        list[str] | None,
        typer.Argument(metavar="NAME=VALUE", help="The parameters, such as scale=2 shape=1.5."),
    ] = None,
    size: Annotated[int, typer.Option("--size", "-n", min=1, max=_MOST_DRAWS, help="How many to draw.")] = 10,
    seed: Annotated[int | None, typer.Option(min=0, help="The same seed gives the same sample.")] = None,
    censor_at: Annotated[
        float | None, typer.Option(metavar="TIME", help="Right-censor at this time.")
    ] = None,
    style: shared.FormatOption = Format.csv,
) -> None:
    """Draw lifetimes from a family or a saved fit."""
    if censor_at is not None and not 0 < censor_at < math.inf:
        raise Refusal("--censor-at is a finite time above 0.")
    if not family.lower().endswith(".json"):
        life = compsurv.family(family)(**shared.numbers(shared.words(parameters), "A parameter"))
    elif parameters:
        raise Refusal("A saved fit has its parameters. Leave them out.")
    else:
        model = _load(Path(family))
        _covariates(model, {})
        life = model.distribution_
    times = life.rvs(size, seed).tolist()
    if censor_at is None:
        print_rows([{"time": time} for time in times], style)
    else:
        print_rows([{"time": min(time, censor_at), "event": int(time <= censor_at)} for time in times], style)
