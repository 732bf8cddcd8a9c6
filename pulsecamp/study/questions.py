"""From a table's columns to the statistic that was asked for."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pulsecamp.study.sheet import Sheet, some_of
from pulsewave import InputError, stats
from pulsewave.recording import FloatArray

Answer = stats.Agreement | stats.PairedTest | stats.Regression | stats.GroupComparison

# More than this is a measurement or a name, taken for a grouping by mistake.
_MOST_LEVELS = 20
# The usual sign that a predictor's slope cannot be told from the others'.
_HIGH_INFLATION = 10.0


@dataclass(frozen=True, kw_only=True)
class Question:
    """`by` names the column of groups or conditions, and `match` that of subjects."""

    method: str
    columns: list[str]
    by: str | None = None
    match: str | None = None
    logarithmic: bool = False


def answer(sheet: Sheet, question: Question) -> Answer:
    if len(_training_flags(sheet)) > 1:
        raise InputError("the table mixes training and real rows: add --where training=false")
    if question.logarithmic and question.method != "regression":
        raise InputError("--log belongs to regression")
    columns = [sheet.column(name) for name in question.columns]
    if twice := [name for name, count in Counter(columns).items() if count > 1]:
        raise InputError(f"{twice[0]} is named twice")
    by, match = (name and sheet.column(name) for name in (question.by, question.match))
    if question.method == "regression":
        if len(columns) < 2 or by or match:
            raise InputError("regression takes the response, then one or more predictors")
        return _regression(sheet, columns, question.logarithmic)
    if question.method == "groups":
        if match or not (len(columns) == 1 if by else len(columns) > 1):
            raise InputError("groups takes one column and --by COLUMN, or a column for each group")
        if by:
            return _groups(sheet, columns[0], by)
        return stats.compare_groups({name: sheet.numbers(name) for name in columns}, name="value")
    sides = _sides(sheet, columns, by, match)
    first, second = sides
    statistic = stats.bland_altman if question.method == "agreement" else stats.paired_t_test
    return statistic(sides[first], sides[second], names=(first, second))


def cautions(sheet: Sheet, question: Question, found: Answer) -> Iterator[str]:
    """What the reader should know before trusting the answer."""
    if _training_flags(sheet) == {"true"}:
        yield "These rows are from a training camp, and are not about real people."
    if simulated := sum("simulated" in row.get("notes", "") for row in sheet.rows.values()):
        yield f"Rows whose notes speak of simulated data: {simulated} of {len(sheet.rows)}."
    if "subject_code" in sheet.columns and not question.match:
        rows = Counter(filter(None, sheet.labels("subject_code")))
        if repeated := sum(count > 1 for count in rows.values()):
            yield (
                f"Subjects with several rows: {repeated}. The statistics take rows as "
                "independent, so choose one a subject with --where."
            )
    terms = found.terms if isinstance(found, stats.Regression) else ()
    if tied := [term.name for term in terms if term.inflation > _HIGH_INFLATION]:
        yield f"Nearly collinear, so their slopes are unsure: {', '.join(tied)}."


def _training_flags(sheet: Sheet) -> set[str]:
    return {row.get("training", "").casefold() for row in sheet.rows.values()} & {"true", "false"}


def _levels(sheet: Sheet, column: str) -> list[str]:
    """The column's labels in natural order, so that 9 comes before 10."""
    levels = set(filter(None, sheet.groups(column)))
    if len(levels) > _MOST_LEVELS:
        raise InputError(
            f"{column} has {len(levels)} values, but {_MOST_LEVELS} groups is the most"
        )
    return sorted(levels, key=_natural_order)


def _natural_order(label: str) -> tuple[str, str]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), label.casefold()), label


def _groups(sheet: Sheet, column: str, by: str) -> stats.GroupComparison:
    values, labels = sheet.numbers(column), np.array(sheet.groups(by))
    samples = {level: values[labels == level] for level in _levels(sheet, by)}
    measured = {level: sample for level, sample in samples.items() if np.isfinite(sample).any()}
    for level, sample in measured.items():
        if np.isfinite(sample).sum() == 1:
            raise InputError(f"group {level} has only 1 value; leave it out: --where {by}!={level}")
    comparison = stats.compare_groups(measured, name=column)
    return replace(comparison, dropped=len(values) - comparison.n)


def _regression(sheet: Sheet, columns: list[str], logarithmic: bool) -> stats.Regression:
    """A text predictor becomes a column of 0 and 1 for each of its levels but the first."""
    name, *others = columns
    response, predictors = sheet.numbers(name), {}
    complete = np.all([[cell is not None for cell in sheet.labels(c)] for c in columns], axis=0)
    for column in others:
        labels = sheet.groups(column)
        used = {label for label, kept in zip(labels, complete, strict=True) if kept and label}
        if logarithmic or not used or any(sheet.number(label) is not None for label in used):
            predictors[column] = sheet.numbers(column)
            continue
        reference, *levels = (level for level in _levels(sheet, column) if level in used)
        if not levels:
            raise InputError(f"{column} is constant: it is {reference} in every row used")
        for level in levels:
            indicator = [math.nan if label is None else label == level for label in labels]
            predictors[f"{column}: {level} against {reference}"] = np.array(indicator, dtype=float)
    return stats.regress(response, predictors, name=name, logarithmic=logarithmic)


def _sides(
    sheet: Sheet, columns: list[str], by: str | None, match: str | None
) -> dict[str, FloatArray]:
    if len(columns) == 2 and not (by or match):
        return {name: sheet.numbers(name) for name in columns}
    if len(columns) == 1 and by and match:
        return _matched(sheet, columns[0], by, match)
    raise InputError("pairs come from two columns, or from one with --by and --match")


def _matched(sheet: Sheet, column: str, by: str, match: str) -> dict[str, FloatArray]:
    """Each subject's value under each of two conditions, from a row for each."""
    levels = _levels(sheet, by)
    if len(levels) != 2:
        held = f"{len(levels)} ({some_of(levels)})"
        raise InputError(f"{by} must hold 2 conditions, got {held}; choose with --where")
    values: dict[tuple[str, str | None], float] = {}
    subjects = [
        name or f"line {n}" for n, name in zip(sheet.rows, sheet.labels(match), strict=True)
    ]
    for subject, level, value in zip(
        subjects, sheet.groups(by), sheet.numbers(column), strict=True
    ):
        if level and math.isfinite(value):
            if (subject, level) in values:
                raise InputError(f"{match} {subject} has two {level} rows; choose with --where")
            values[subject, level] = value
    return {
        f"{column} ({level})": np.array(
            [values.get((subject, level), math.nan) for subject in dict.fromkeys(subjects)]
        )
        for level in levels
    }
