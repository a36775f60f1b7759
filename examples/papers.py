"""Print the tables of five papers beside our fits: ``python examples/papers.py [FOLDER]``.

FOLDER holds the one data set that is not bundled: kevlar90.csv, with a column ``time``.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import compsurv


@dataclass(frozen=True)
class Row:
    """A printed fit. Figures stay text, since their last digit says how close ours should come."""

    label: str
    family: str
    criterion: str
    estimates: str  # "symbol estimate [standard error]", separated by commas
    # For a family that has no name of its own in that paper: our parameters -> the symbols, in order.
    convert: Callable[..., tuple[float, ...]] | None = None

    def printed(self) -> pd.DataFrame:
        cells = [[*part.split(), ""][:3] for part in self.estimates.split(", ")]
        return pd.DataFrame(cells, columns=["symbol", "printed", "(se)"]).set_index("symbol")


@dataclass(frozen=True)
class Table:
    title: str
    data: str
    multiple: int  # the paper prints this multiple of −ℓ
    rows: list[Row]


def _ge(scale, delta):
    return delta, 1 / scale


def _rate_shape(scale, shape):
    return 1 / scale, shape


def _rate(scale):
    return (1 / scale,)


def _wg(scale, shape, theta):
    return shape, scale**-shape, theta


def _mw(scale, shape, rate):
    return scale**-shape, rate, shape


def _cep(scale, shape, delta):
    return scale, shape, delta


GE, CEP = "exponentiated-exponential", "exponentiated-exponential_power"
# fmt: off
TABLES = [
    Table("Mahmoudi and Sepahdar (2013), Table 1", "glass_fibres", 2, [
        Row("EWP", "EWP", "26.0", "alpha .578 .3424, beta .647 .0508, gamma 5.502 1.395, theta 2.782 1.568"),
        Row("EW", "EW", "29.4", "alpha .671 .2489, beta .582 .0292, gamma 7.285 1.707"),
        Row("GE", GE, "62.8", "alpha 31.349 9.519, beta 2.612 .2380", _ge),
        Row("Weibull", "weibull", "30.4", "beta .614 .0140, gamma 5.781 .5761", _rate_shape),
    ]),
    Table("Mahmoudi and Sepahdar (2013), Table 2", "kevlar90", 2, [
        Row("EWP", "EWP", "204.6",
            "alpha .859 .3681, beta 1.303 .7398, gamma .8717 .2409, theta 1.266 1.2007"),
        Row("EW", "EW", "205.6", "alpha .793 .2870, beta .821 .2651, gamma 1.060 .2399"),
        Row("GE", GE, "205.6", "alpha .866 .1098, beta .888 .1201", _ge),
        Row("Weibull", "weibull", "206.0", "beta 1.010 .1141, gamma .926 .0726", _rate_shape),
    ]),
    Table("Cordeiro and Silva (2014), Table 5", "glass_fibres", 2, [
        Row("CWG", "CWG", "24.1", "alpha .6948 .5651, gamma 3.2018 .9478, theta .9399 .0750"),
        Row("Weibull", "weibull", "30.4", "beta .6142 .0140, alpha 5.7807 .5761", _rate_shape),
        Row("MW", "modified_weibull", "28.7",
            "alpha .0087 .0126, lambda 2.1608 1.5418, beta 2.4027 2.4173", _mw),
        Row("CEEG", "CEEG", "32.0", "alpha 10.9697 58.0308, lambda 5.8364 .6471, theta .0014 .0075"),
        Row("CEP", CEP, "30.0", "alpha 1.6932 .0961, beta 2.7908 .6707, theta 1.7899 .6947", _cep),
    ]),
    Table("Alkarni (2015), Table 8", "aluminium", 1, [
        Row("GEG", "GEG", "455.2", "theta .9884, beta .0795, delta 463.5169"),
        Row("GE", "CEG", "457.14", "theta .9999, beta .0695"),
    ]),
    Table("Elbatal, Mansour and Ahsanullah (2015), Table 1", "windshield85", 1, [
        Row("AWG", "AWG", "127.11",
            "theta .011 .0001, alpha 3.483 1.0215, beta .019 .3341, lambda .718 .3383, p .602 .0123"),
        Row("EMWG", "EMWG", "129.25",
            "theta 18.15 6.3254, alpha 1.312 .3254, beta .110 .2446, lambda 3.374 1.0225, p .984 .0221"),
        Row("EWG", "EWG", "129.28", "beta .593 .9991, theta .975 .3938, lambda 1.545 1.2363, p .986 .0142"),
        Row("WG", "CWG", "129.37", "beta 1.074 .4168, theta 1.232 1.0650, p .962 .060", _wg),
        Row("W", "weibull", "131.28", "theta .3486 .016, beta 2.393 .210", _rate_shape),
        Row("E", "exponential", "164.98", "theta .390 .0017", _rate),
    ]),
    Table("Elbatal, Mansour and Ahsanullah (2015), Table 2", "aarset", 1, [
        Row("AWG", "AWG", "229.39",
            "theta .0001 .0000, alpha 2.1455 1.0002, beta .0825 .0496, lambda .4178 .1087, p .0099 .4644"),
        Row("EMWG", "EMWG", "233.51",
            "theta 13.569 .8470, alpha .0327 .0064, beta .0452 .0377, lambda 7.0182 6.1686, p .9991 .0003"),
        Row("EWG", "EWG", "234.83",
            "beta 1.0111 .6691, theta .0259 .0038, lambda 1.0689 .2463, p .0365 .0142"),
        Row("WG", "CWG", "237.70", "beta .699 .1582, theta .1585 .1380, p .8505 .1224", _wg),
        Row("W", "weibull", "240.97", "theta .0222 .0034, beta .948 .1197", _rate_shape),
        Row("E", "exponential", "241.06", "theta .0218 .0000", _rate),
    ]),
]
# fmt: on
PRINTED_INFORMATION = [[12.077, -10.895, 196.073], [-10.895, 27.168, -149.504], [196.073, -149.504, 3736.717]]


def times(name: str, folder: Path | None = None) -> np.ndarray | None:
    """The lifetimes that a paper fitted, or None if they are not at hand."""
    if name == "windshield85":  # the paper lists 84 times, and fits a copy in which 2.823 became 2.82 and 3
        listed = times("windshield")
        return np.append(listed[listed != 2.823], [2.82, 3.0])
    if name == "kevlar90":
        return pd.read_csv(folder / "kevlar90.csv")["time"].to_numpy() if folder else None
    return compsurv.load_dataset(name)["time"].to_numpy()


def in_symbols(row: Row, model: compsurv.Fitter) -> pd.DataFrame:
    """Our estimates and standard errors, in the row's symbols."""
    if row.convert is None:
        return model.paper_summary()
    point = model.params_.to_numpy()
    slopes = np.imag(row.convert(*(point[:, None] + 1e-30j * np.eye(len(point))))) / 1e-30  # complex steps
    errors = np.sqrt(np.diag(slopes @ model.variance_matrix_.to_numpy() @ slopes.T))
    return pd.DataFrame({"estimate": row.convert(*point), "se": errors}, index=row.printed().index)


def epe_information() -> pd.DataFrame:
    """The expected information at the estimates of Louzada et al., about their θ, λ and α."""
    rate, order, symbols = 5.075, ["theta", "scale", "omega"], ["theta", "lambda", "alpha"]
    life = compsurv.family("EPE").from_paper(theta=5.167, lambda_=rate, alpha=0.373)
    slopes = np.array([1, -1 / rate**2, 1])
    matrix = life.fisher_information(n=520).loc[order, order].to_numpy() * np.outer(slopes, slopes)
    return pd.DataFrame(matrix, index=symbols, columns=symbols)


def show(table: Table, sample: np.ndarray) -> None:
    for row in table.rows:
        model = compsurv.fitter(row.family).fit(sample)
        ours, name = -table.multiple * model.log_likelihood_, "-2 log L" if table.multiple == 2 else "-log L"
        verdict = "; THE PRINTED FIT IS NOT THE MAXIMUM" if ours < float(row.criterion) - 0.1 else ""
        print(
            f"\n{row.label} ({model.family.name}): {name} printed {row.criterion}, ours {ours:.3f}{verdict}"
        )
        beside = row.printed().join(in_symbols(row, model).rename(columns={"estimate": "ours"}))
        print(beside.rename_axis(None).to_string(float_format="{:.5g}".format))
        if model.status_ != "converged":
            print(model.diagnosis_)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    folder = parser.parse_args().folder
    if folder and not (folder / "kevlar90.csv").is_file():
        parser.error(f"{folder} has no kevlar90.csv")
    for table in TABLES:
        print(f"\n=== {table.title}: {table.data} ===")
        if (sample := times(table.data, folder)) is None:
            print(f"Skipped. Give a folder that holds {table.data}.csv.")
        else:
            show(table, sample)
    print("\n=== Louzada, Cancho and Ferreira (2020), Section 5: expected information, n = 520 ===\n")
    ours = epe_information()
    printed = pd.DataFrame(PRINTED_INFORMATION, index=ours.index, columns=ours.columns)
    print(pd.concat({"printed": printed, "ours": ours}, axis=1).round(3).to_string())


if __name__ == "__main__":
    main()
