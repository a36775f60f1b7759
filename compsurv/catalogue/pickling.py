"""Pickling for records, whose functions are often lambdas. Families, laws and fitters rest on it.

An installed record travels by name. One that was registered by hand travels whole, so that it works in a
worker or a new process that never registered it.
"""

import copyreg
from collections.abc import Callable
from dataclasses import fields
from functools import lru_cache
from typing import Any

from compsurv.catalogue.names import find_series
from compsurv.catalogue.registry import Record, registry
from compsurv.plugin import Baseline, NamedModel, Series


def _find(kind: type, name: str) -> Record | None:
    return find_series(name) if kind is Series else registry().laws.get(name.lower())


def _installed(kind: type, name: str) -> Record:
    record = _find(kind, name)
    if record is None:
        raise ValueError(
            f"This pickle needs the {kind.__name__} {name!r}. Install the plugin that provides it."
        )
    return record


@lru_cache(maxsize=64)
def _rebuilt(kind: Callable[..., Record], payload: bytes) -> Record:
    import cloudpickle

    return kind(**cloudpickle.loads(payload))


def _reduce(record: Record) -> tuple[Callable[..., Record], tuple[Any, ...]]:
    kind = type(record)
    by_hand = _find(kind, record.name.partition(":")[0]) in registry().by_hand.records
    if _find(kind, record.name) is record and not by_hand:
        return _installed, (kind, record.name)
    import cloudpickle

    return _rebuilt, (
        kind,
        cloudpickle.dumps({field.name: getattr(record, field.name) for field in fields(record)}),
    )


def enable() -> None:
    for kind in (Baseline, Series, NamedModel):
        copyreg.pickle(kind, _reduce)
