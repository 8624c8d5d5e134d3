"""Labels of any pandas type as JSON, for those that NetCDF has no type for."""

import datetime as dt
import json
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd


def label_to_json(label: Any) -> str:
    """Write a label so that `label_from_json` gives it back. An unknown type becomes its text."""
    return json.dumps(_plain(label))


def label_from_json(text: str) -> Any:
    """Read a label of `label_to_json`."""
    return _typed(json.loads(text))


def _plain(label: Any) -> Any:
    """Keep what JSON has, write a tuple as a list, and tag the rest with its type."""
    if label is pd.NA or label is pd.NaT:
        return {"missing": str(label)}
    match label:
        case tuple():
            return [_plain(part) for part in label]
        case pd.Interval():
            return {"interval": _plain((label.left, label.right, label.closed))}
        case pd.Period():
            return {"period": [label.ordinal, label.freqstr]}
        case np.datetime64():
            return _plain(pd.Timestamp(label))
        case np.timedelta64():
            return _plain(pd.Timedelta(label))
        case dt.datetime():
            return {"timestamp": [label.isoformat(), getattr(label.tzinfo, "key", None)]}
        case dt.timedelta():
            return {"timedelta": pd.Timedelta(label).value}
        case dt.date():
            return {"date": label.isoformat()}
        case dt.time():
            return {"time": label.isoformat()}
        case Decimal():
            return {"decimal": str(label)}
        case bytes():
            return {"bytes": label.hex()}
        case np.generic():
            return label.item()
        case None | str() | int() | float():
            return label
    return str(label)


def _typed(plain: Any) -> Any:
    match plain:
        case list():
            return tuple(map(_typed, plain))
        case {"missing": name}:
            return pd.NaT if name == "NaT" else pd.NA
        case {"interval": parts}:
            return pd.Interval(*_typed(parts))
        case {"period": [ordinal, frequency]}:
            return pd.Period(ordinal=ordinal, freq=frequency)
        case {"timestamp": [text, zone]}:
            return pd.Timestamp(text).tz_convert(zone) if zone else pd.Timestamp(text)
        case {"timedelta": nanoseconds}:
            return pd.Timedelta(nanoseconds)
        case {"date": text}:
            return dt.date.fromisoformat(text)
        case {"time": text}:
            return dt.time.fromisoformat(text)
        case {"decimal": text}:
            return Decimal(text)
        case {"bytes": text}:
            return bytes.fromhex(text)
    return plain
