"""Reading a family's name."""

import difflib
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import cast, get_args

from compsurv.catalogue.registry import registry
from compsurv.distributions.structure import Side, Structure
from compsurv.plugin import Baseline, NamedModel, Series

GRAMMAR = "[exponentiated-]BASELINE[-SERIES-SIDE][-exponentiated][-cure]"


def catalogue() -> Iterator[Structure]:
    """Each baseline: plain, exponentiated, and with each series and side and no, inner or outer exponent."""
    found = registry()
    sides: tuple[Side, ...] = ("min", "max")
    for baseline in found.baselines:
        yield Structure(baseline)
        yield Structure(baseline, inner_exponent=True)
        for series in found.series.values():
            for side in sides:
                for inner, outer in ((False, False), (True, False), (False, True)):
                    yield Structure(baseline, inner, series, side, outer)


def parse(name: str) -> tuple[Structure, NamedModel | None]:
    """The structure that a name stands for, and the named model if it is one."""
    if not isinstance(name, str):
        raise TypeError(f"A family's name is a string such as 'weibull', not {name!r}.")
    text = name.strip().lower()
    stem = text.removesuffix("-cure")
    model = registry().laws.get(stem)
    if not isinstance(model, NamedModel):
        return compose(text, name), None
    if not isinstance(model.family, str):
        choices = " or ".join(map(repr, model.family))
        raise ValueError(f"{model.name} means different families in different papers. Choose {choices}.")
    return compose(model.family.lower() + text[len(stem) :], model.family), model if stem == text else None


def compose(text: str, name: str) -> Structure:
    """The structure of a full name, given in lower case and as the user wrote it."""
    words = text.split("-")
    inner = words[0] == "exponentiated"
    words = words[inner:]
    cure = words[-1:] == ["cure"]
    words = words[: len(words) - cure]
    outer = words[-1:] == ["exponentiated"]
    words = words[: len(words) - outer]
    baseline = registry().laws.get(words[0]) if len(words) in (1, 3) else None
    if not isinstance(baseline, Baseline):
        raise _unknown(name)
    if len(words) == 1:
        if inner and outer:
            raise ValueError(
                f"With no series the two exponents are one: use 'exponentiated-{baseline.name}'."
            )
        return Structure(baseline, inner_exponent=inner or outer, cure=cure)
    series = find_series(words[1])
    if series is None or words[2] not in get_args(Side):
        raise _unknown(name)
    if words[2] == "promotion" and series.a0 is None:
        raise ValueError(
            f"The {series.name} series has no a0, so its count cannot be 0 and it has no promotion side. "
            f"Use '{baseline.name}-{series.name}-min-cure', or another series."
        )
    return Structure(baseline, inner, series, cast(Side, words[2]), outer, cure)


def find_series(word: str) -> Series | None:
    """A series by its name, which may end in ``:m``."""
    stem, _, number = word.partition(":")
    series = registry().series.get(word) or registry().series.get(stem)
    if series is None or series.name == word:
        return series
    return _variant(series, int(number)) if series.variant and number.isdecimal() else None


@lru_cache(maxsize=256)
def _variant(series: Series, m: int) -> Series:
    assert series.variant is not None
    return series.variant(m)


def _unknown(name: str) -> ValueError:
    text = name.strip().lower()
    suffix = "-cure" if text.endswith("-cure") else ""
    known = [structure.name for structure in catalogue()] + [model.name for model in registry().models]
    if "promo" in text:
        promoted = (s for s in catalogue() if s.series and s.series.a0 and s.side == "min")
        known += [replace(structure, side="promotion").name for structure in promoted]
    known += [alias for baseline in registry().baselines for alias in baseline.aliases]
    spelling = {f"{word}{suffix}".lower(): f"{word}{suffix}" for word in known}
    begun = sorted((word for word in spelling if len(text) > 2 and word.startswith(text)), key=len)[:1]
    nearest = list(dict.fromkeys(begun + difflib.get_close_matches(text, spelling, n=3, cutoff=0.5)))[:3]
    hint = f" The nearest are {', '.join(repr(spelling[word]) for word in nearest)}." if nearest else ""
    broken = [plugin.name for plugin in registry().plugins if plugin.problems]
    blame = f" These plugins had problems and may hold it: {', '.join(broken)}." if broken else ""
    return ValueError(
        f"There is no family {name!r}.{hint} Names read {GRAMMAR}, and compsurv.families() lists them.{blame}"
    )
