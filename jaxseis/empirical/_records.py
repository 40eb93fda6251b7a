"""The rows of a regression: bad ones refused or dropped, and labels turned into indices."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jaxseis import _checks

#: One label for each record, as text or as a number.
Labels: TypeAlias = ArrayLike | Sequence[str | float]

_RULES = {
    "magnitude": (lambda x: (x > 0) & (x <= 10), "is missing, or not between 0 and 10"),
    "distance": (lambda x: x >= 0, "is missing or negative"),
    "value": (lambda x: x > 0, "is missing, zero or negative"),
}
_ANY = (lambda x: True, "is missing")


class Records(NamedTuple):
    """What was fitted, one entry a record. ``ground`` and ``event`` index the fit's classes and events."""

    magnitude: Any
    distance: Any
    value: Any
    ground: Any
    event: Any
    predictors: dict[str, Any]


def _numbers(name: str, column: Any) -> np.ndarray:
    try:
        return np.ma.filled(np.ma.asarray(column, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold one number per record: {error}") from None


def _labels(column: Any) -> tuple[np.ndarray, np.ndarray]:
    """Labels as numbers or text, and which of them are missing."""
    labels = np.asarray(column)
    if labels.dtype.kind in "iufb":
        return labels, np.ma.getmaskarray(column) | ~np.isfinite(labels)
    labels = np.char.strip(labels.astype(str))
    return labels, np.ma.getmaskarray(column) | np.isin(labels, ["", "None", "nan", "<NA>"])


def bad_rows(columns: Mapping[str, Any]) -> dict[str, tuple[str, np.ndarray]]:
    """For each concrete column that has unusable entries: what is wrong with them, and their indices."""
    found = {}
    for name, column in columns.items():
        if _checks.traced(column):
            continue
        ok, fault = _RULES.get(name, _ANY)
        if name in ("event", "ground"):
            bad = _labels(column)[1]
        else:
            numbers = _numbers(name, column)
            bad = ~(np.isfinite(numbers) & ok(numbers))
        if bad.any():
            found[name] = fault, np.flatnonzero(bad)
    return found


def listed(numbers: Sequence[int] | np.ndarray) -> str:
    """The first few numbers, for a message."""
    more = f" and {len(numbers) - 8} more" if len(numbers) > 8 else ""
    return ", ".join(map(str, numbers[:8])) + more


def _usable(columns: Mapping[str, Any], drop: bool) -> np.ndarray:
    shapes = {name: _checks.array_module(c).asarray(c).shape for name, c in columns.items()}
    if len(set(shapes.values())) > 1 or len(shapes["value"]) != 1:
        found = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"each column must hold one entry per record, but their shapes are: {found}")
    if drop and _checks.traced(columns):
        raise ValueError("drop=True changes the number of records, so it cannot be traced: drop rows first")
    keep = np.ones(shapes["value"], bool)
    faults = bad_rows(columns)
    if faults and not drop:
        found = "; ".join(f"{name} {fault} at index {listed(rows)}" for name, (fault, rows) in faults.items())
        raise ValueError(f"{found}: correct these records, or leave them out with drop=True")
    for _, rows in faults.values():
        keep[rows] = False
    if faults:
        _checks.warn(f"dropped {np.sum(~keep)} of {keep.size} records for their {' or '.join(faults)}")
    return keep


def gather(columns: Mapping[str, Any], drop: bool) -> tuple[Records, tuple[Any, ...], tuple[Any, ...], int]:
    """The usable records, the sorted classes and events, and the number dropped."""
    keep = _usable(columns, drop)
    numeric = {name: column for name, column in columns.items() if name not in ("event", "ground")}
    dtype = _checks.float_dtype(numeric)
    for name, column in numeric.items():
        ok = _RULES.get(name, _ANY)[0]
        kept = column if _checks.traced(column) else _numbers(name, column)[keep]
        numeric[name] = _checks.checked(name, kept, ok, f"fit in {dtype}", dtype)

    def indexed(column: Any) -> tuple[tuple[Any, ...], Any]:
        if column is None:
            return (), None
        names, index = np.unique(_labels(column)[0][keep], return_inverse=True)
        return tuple(names.tolist()), index.astype(np.int32)

    if _checks.traced(columns.get("ground")):
        _checks.static("ground", columns["ground"])
    classes, ground = indexed(columns.get("ground"))
    events: tuple[Any, ...] = ()
    if _checks.traced(columns.get("event")):
        if not jnp.issubdtype(jnp.asarray(columns["event"]).dtype, jnp.integer):
            raise ValueError(
                "traced event labels must be integers, since floats can merge or be NaN: number them"
            )
        event = jnp.unique(jnp.asarray(columns["event"]), return_inverse=True, size=keep.size)[1]
    else:
        events, event = indexed(columns.get("event"))
    main = [numeric.pop(name) for name in _RULES]
    return Records(main[0], main[1], main[2], ground, event, numeric), classes, events, int(np.sum(~keep))


def check_enough(records: Records, classes: tuple[Any, ...], coefficients: int, slopes: bool) -> None:
    """Refuse records that cannot determine the coefficients, or the two parts of the scatter."""
    for i, label in enumerate(classes or [None]):
        rows = np.ones(len(records.value), bool) if label is None else records.ground == i
        where = "the data have" if label is None else f"ground class {label!r} has"
        if rows.sum() <= coefficients:
            fix = "" if label is None else ": merge it with another class, or pool all classes"
            raise ValueError(
                f"{where} too few records, {rows.sum()}, for {coefficients} coefficients and the scatter{fix}"
            )
        for name, column in (("magnitude", records.magnitude), ("distance", records.distance)):
            if slopes and not _checks.traced(column) and np.ptp(np.asarray(column)[rows]) == 0:
                raise ValueError(
                    f"{where} a single {name}, {np.asarray(column)[rows][0]:g}, so no slope in {name} can be "
                    f"found: add records of another {name}"
                )
    if records.event is not None and not _checks.traced(records.event):
        sizes = np.bincount(records.event)
        if len(sizes) < 3:
            raise ValueError(
                f"event terms need 3 or more events, but there are {len(sizes)}: fit without them"
            )
        if sizes.max() == 1:
            raise ValueError(
                "every event has one record, so between- and within-event scatter cannot be told apart: "
                "check the event labels, or fit without them"
            )
