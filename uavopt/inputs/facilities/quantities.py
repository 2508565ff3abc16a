"""The heights and the powers in a list, each with its unit.

A cell's own unit wins over that in a column of units, which wins over the heading's.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uavopt.errors import InputError, counted
from uavopt.inputs.cells import Column, decimal_marks, is_missing, plain
from uavopt.inputs.facilities.headings import (
    METRIC_SYMBOLS,
    POWER_SYMBOLS,
    has,
    is_a_height,
    is_a_power,
    terms,
)
from uavopt.inputs.facilities.ledger import Ledger, distinct
from uavopt.inputs.vocabulary import meaning
from uavopt.model.arrays import Array
from uavopt.model.units import METRES

_NUMBER_AND_REST = re.compile(r"(.*?)([-+]?[.,]?\d(?:[.,]?\d|[ ']\d{3}(?!\d))*(?:e[-+]?\d+)?)(\D*)")
_LENGTHS_M = METRES | METRIC_SYMBOLS
_WATTS = {"mW": 1e-3, "W": 1.0, "kW": 1e3}
_WATTS_AT_0_DB = {"dBm": 1e-3, "dBW": 1.0}
_DIPOLE_GAIN = 10 ** (2.15 / 10)  # by which the EIRP exceeds the ERP
_CODE_FOR_UNKNOWN = -99  # or less, in a column of powers
_USUAL_DBM = (10, 80)  # from an indoor cell's transmitter to the EIRP of the strongest masts
# The most that is usual, which is warned of beyond, and the most that can be true.
_TRANSMITTED_W, _RADIATED_W = (500, 10_000), (20_000, 1_000_000)


class Heights(NamedTuple):
    """Metres, or NaN; whether each is above the sea; and where they were read, in words."""

    metres: Array
    is_above_sea: Array
    source: list[str]

    @classmethod
    def none(cls, n_rows: int) -> "Heights":
        return cls(np.full(n_rows, np.nan), np.zeros(n_rows, dtype=bool), [])


class _Cells(NamedTuple):
    """A column's numbers, or NaN; the unit of each, or ""; and all the words that bear on each."""

    values: Array
    units: Array
    words: list[frozenset[str]]


def heights(ledger: Ledger) -> Heights:
    """An antenna's height wins over its mast's, which stands in where the first is empty.

    A column of heights above the sea is read only if there is no other, as it may be the ground's.
    """
    records, found = ledger.records, Heights.none(len(ledger.records))
    columns = [one for one in ledger if is_a_height(one.name)]
    columns = [one for one in columns if not has(terms(one.name), "sea")] or columns

    def rank(column: Column) -> tuple[bool, bool]:
        return not has(terms(column.name), "antenna"), has(terms(column.name), "mast")

    for column in sorted(columns, key=rank):
        if not (is_wanted := np.isnan(found.metres)).any():
            break
        values, units, said = _read(column, ledger, "height", is_wanted)
        units = np.where(units == "", "m", units)
        is_above_sea = np.array([has(one, "sea") and "agl" not in one for one in said])
        is_code = is_wanted & (values <= 0) & ~is_above_sea
        records.warn(is_code, f"with a height of 0 or less in the column {column.name!r}")
        if (taken := is_wanted & ~np.isnan(values) & ~is_code).any():
            found.metres[taken] = values[taken] * [_LENGTHS_M[unit] for unit in units[taken]]
            found.is_above_sea[taken] = is_above_sea[taken]
            sea = " above the sea" * bool(is_above_sea[taken].any())
            found.source.append(f"{_in_words(column, units[taken])}{sea}")
    return found


def powers(ledger: Ledger, gain_db: float) -> tuple[Array, list[str]]:
    """Each row's transmit power in watts, or NaN, and where they were read, in words.

    A transmitter's power wins over a radiated one. That holds the antenna's gain already, so the
    `gain_db` that the model will add to every link is taken off it.
    """
    found_w, source = np.full(len(ledger.records), np.nan), []
    columns = (one for one in ledger if is_a_power(one.name))
    for column in sorted(columns, key=lambda one: has(terms(one.name), "eirp", "erp")):
        if not (is_wanted := np.isnan(found_w)).any():
            break
        values, units, said = _read(column, ledger, "power", is_wanted)
        is_code = (values <= _CODE_FOR_UNKNOWN) | (
            (values == 0) & ~np.isin(units, [*_WATTS_AT_0_DB])
        )
        ledger.records.warn(is_wanted & is_code, f"with 0 or a code in the column {column.name!r}")
        if not (taken := is_wanted & ~np.isnan(values) & ~is_code).any():
            continue
        if (is_bare := taken & (units == "")).any():
            units[is_bare] = _guessed_units(column, values[is_bare], ledger.records.warnings)
        watts = np.full(len(values), np.nan)
        watts[taken] = list(map(_in_watts, values[taken], units[taken]))
        is_radiated = np.array([has(one, "eirp", "erp") for one in said])
        _check_powers(column, watts, is_radiated, ledger)
        watts *= np.where([has(one, "erp") for one in said], _DIPOLE_GAIN, 1)
        watts /= np.where(is_radiated, 10 ** (max(gain_db, 0) / 10), 1)
        found_w[taken] = watts[taken]
        source.append(_in_words(column, units[taken]) + " as radiated" * bool(is_radiated.any()))
    return found_w, source


def _in_watts(value: float, unit: str) -> float:
    if unit in _WATTS:
        return value * _WATTS[unit]
    return _WATTS_AT_0_DB[unit] * 10 ** (min(value, 200) / 10)


def _guessed_units(column: Column, values: Array, warnings: list[str]) -> Array:
    """Watts, unless the numbers might as well be dBm. Then the weaker reading is the safe one."""
    could_be_dbm = _USUAL_DBM[0] <= np.median(values) <= _USUAL_DBM[1]
    if (values < 0).any():
        is_dbm, taken_as = np.ones(len(values), dtype=bool), "dBm, since some are negative"
    elif could_be_dbm and not terms(column.name) <= {"power", "max"}:  # that is watts by the manual
        is_dbm = np.array([_in_watts(value, "dBm") < value for value in values])
        taken_as = "dBm or watts, whichever is weaker"
    else:
        is_dbm, taken_as = np.zeros(len(values), dtype=bool), "watts"
    if could_be_dbm or is_dbm.any():
        warnings.append(
            f"the column {column.name!r} has no unit, so its numbers are taken as {taken_as}; "
            "end its heading with (W) or (dBm)"
        )
    return np.where(is_dbm, "dBm", "W")


def _check_powers(column: Column, watts: Array, is_radiated: Array, ledger: Ledger) -> None:
    usual_w, most_w = np.where(is_radiated[:, None], _RADIATED_W, _TRANSMITTED_W).T
    what = f"with a power that no transmitter has in the column {column.name!r}"
    for text in counted(column.rows[(watts < 0) | (watts > most_w)], column.unit, what):
        raise InputError(f"{text}; correct it or its unit, or leave it empty")
    what = f"with more power than a base station has in the column {column.name!r}"
    ledger.records.warn(watts > usual_w, f"{what}; is it a broadcaster's, or a generator's?")


def _read(column: Column, ledger: Ledger, quantity: str, is_wanted: Array) -> _Cells:
    """Of the rows that are wanted, those whose cells cannot be read are warned of."""
    texts, which = distinct(column)
    splits = [_split(text) for text in texts.cells]
    numerals = replace(texts, cells=np.array([numeral for numeral, _ in splits], dtype=object))
    flaws = np.full(len(splits), None)
    values = numerals.noting(flaws).numbers(decimal_marks([numerals]))[which]

    of_units = _columns_of_units(column, ledger, quantity)
    ledger.tick(column, *of_units)
    units, said, of_heading = [], [], terms(column.name)
    for row, own in enumerate(splits[index][1] for index in which):
        sources = [own, *(terms(str(one.cells[row])) for one in of_units), of_heading]
        units.append(next(filter(None, (_unit_in(one, quantity) for one in sources)), ""))
        said.append(frozenset().union(*sources))
    # Words that name no unit, as in "3 floors" or "20 dB", make the number something else.
    known = meaning("ground", "sea", "eirp", "erp", "qualifier", "filler")
    is_odd = np.array([not _unit_in(own, quantity) and not own <= known for _, own in splits])
    values[is_odd[which]] = np.nan
    is_unread = is_wanted & np.isnan(values) & ~texts.missing()[which]
    if is_unread.any():
        example = f"such as {column.texts()[is_unread][0][:40]!r}"
        what = f"with no {quantity} that can be read in the column {column.name!r}, {example}"
        ledger.records.warn(is_unread, what)
    return _Cells(values, np.array(units, dtype=object), said)


def _split(cell: str) -> tuple[str, frozenset[str]]:
    """A cell's first number, as it is written, and the words around it, up to any second number."""
    parts = None if is_missing(cell) else _NUMBER_AND_REST.match(plain(cell))
    if not parts:
        return "", frozenset()
    before, numeral, after = parts.groups()
    if after.startswith("'"):
        after = f"ft {after}"
    return numeral, terms(f"{before} {after}")


def _unit_in(said: frozenset[str], quantity: str) -> str:
    """The symbol of the unit of this quantity that is among some terms, or ""."""
    if quantity == "power":
        found = [POWER_SYMBOLS[one] for one in said & POWER_SYMBOLS.keys()]
        found += ["W"] * has(said, "watts")
    else:
        found = ["ft"] * has(said, "feet") + sorted(said & METRIC_SYMBOLS.keys())
        found += ["m"] * has(said, "metres")
    return found[0] if found else ""


def _columns_of_units(column: Column, ledger: Ledger, quantity: str) -> list[Column]:
    """Those that give the unit of `column`, or what it is measured from.

    One that is named after it, like "height_unit", is certain. One that is just headed "unit" may
    be of another column, and so counts only if its cells fit and the heading has no unit.
    """
    own, found = terms(column.name), []
    for other in ledger:
        heading = frozenset(term for term in terms(other.name) if not term.isdigit())
        if not has(heading, "measure") or not heading <= meaning("measure", "filler") | own:
            continue
        cells = {terms(text) for text in other.texts() if not is_missing(text)}
        fits = all(_is_only_a_unit(cell, quantity) for cell in cells)
        if heading & own and not fits:
            examples = "W, mW, kW, dBm or dBW" if quantity == "power" else "m or ft, AGL or AMSL"
            raise InputError(
                f"the column {other.name!r} holds something that is no unit of {quantity}; write "
                + examples
            )
        if fits and (heading & own or not _unit_in(own, quantity)):
            found.append(other)
    return found


def _is_only_a_unit(said: frozenset[str], quantity: str) -> bool:
    references = meaning("eirp", "erp") if quantity == "power" else meaning("ground", "sea")
    others = said - references - meaning("qualifier")
    return bool(said) and all(_unit_in(frozenset([term]), quantity) for term in others)


def _in_words(column: Column, units: Array) -> str:
    return f"{column.name!r} in {' or '.join(sorted(set(units)))}"
