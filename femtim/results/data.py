"""What an answer and a report are made from."""

import json
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from femtim.display import METRIC
from femtim.homogenise.case import Case
from femtim.study.goals import Targets


@dataclass(frozen=True, eq=False)
class ReportData:
    """A finished study: the tables of results.csv and optima.csv, and what they came from.

    `swept` names the table's input columns that tell its rows apart. For the row at a position, `case_of` gives
    the finite-element case, if it has one, and `targets_of` the goal and limits. `source` is the study file's text.
    """

    title: str
    table: pd.DataFrame
    optima: pd.DataFrame
    swept: Sequence[str]
    case_of: Callable[[int], Case | None] = lambda row: None
    source: str = ""
    record: Mapping[str, Any] = field(default_factory=dict)
    targets_of: Callable[[int], Targets] = lambda row: Targets(None, {}, mixable=False)
    unmixable: Collection[int] = ()  # the positions of the rows that cannot be mixed
    units: str = METRIC
    grades: Sequence[str] = ()  # the names of a blend's entries
    lab: Sequence[str] = ()  # the sentences on how well a lab's batches predict each other

    @classmethod
    def of(cls, record: Mapping[str, Any], table: pd.DataFrame, optima: pd.DataFrame, **more: Any) -> Self:
        """The data of the study that femtim-record.json describes. An older record lacks some of its entries."""
        return cls(
            record["title"],
            table,
            optima,
            record["swept"],
            source=record["source"] or json.dumps(record["study"], indent=2, ensure_ascii=False),
            record={name: record[name] for name in ("versions", "files", "notes")},
            **{name: record[name] for name in ("units", "grades", "unmixable", "lab") if name in record},
            **more,
        )
