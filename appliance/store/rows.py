"""Records to table rows and back. A value that is not a number or a text is stored as JSON."""

import datetime as dt
from collections.abc import Mapping
from typing import Any, TypeVar

import msgspec

Record = TypeVar("Record")


def as_json(value: object) -> str:
    return msgspec.json.encode(value).decode()


def as_row(values: Mapping[str, object]) -> dict[str, Any]:
    return {column: _as_cell(value) for column, value in values.items()}


def from_row(row: Mapping[str, Any], kind: type[Record], json_columns: set[str]) -> Record:
    values = {
        column: msgspec.json.decode(cell) if column in json_columns and cell else cell
        for column, cell in row.items()
    }
    return msgspec.convert(values, kind, strict=False)


def _as_cell(value: object) -> object:
    if isinstance(value, dt.date):
        return value.isoformat()
    if value is None or isinstance(value, str | int | float):
        return value
    return as_json(value)
