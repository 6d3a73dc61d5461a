"""Dataclasses of arrays as compressed JSON. Unlike a pickle, reading it back can run no code."""

import json
import zlib
from base64 import b64decode, b64encode
from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from datetime import datetime
from typing import Any

import numpy as np


def dumps(value: Any) -> bytes:
    return zlib.compress(json.dumps(_plain(value)).encode(), 1)


def loads(data: bytes, classes: Iterable[type]) -> Any:
    """`classes` are the dataclasses that the data may hold."""
    by_name = {each.__name__: each for each in classes}

    def restored(node: dict[str, Any]) -> Any:
        match node:
            case {"class": name, "fields": values}:
                return by_name[name](**dict(values))
            case {"dtype": dtype, "shape": shape, "bytes": text}:
                return np.frombuffer(b64decode(text), dtype).reshape(shape).copy()
            case {"objects": items}:
                return np.array(items, dtype=object)
            case {"pairs": pairs}:
                return {tuple(key) if isinstance(key, list) else key: value for key, value in pairs}
        return datetime.fromisoformat(node["time"])

    try:
        return json.loads(zlib.decompress(data), object_hook=restored)
    except (zlib.error, KeyError, TypeError) as error:
        raise ValueError(f"it is not a state that this release can read ({error})") from None


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        named = [(each.name, _plain(getattr(value, each.name))) for each in fields(value)]
        return {"class": type(value).__name__, "fields": named}
    match value:
        case np.ndarray() if value.dtype == object:
            return {"objects": value.tolist()}
        case np.ndarray():
            return {"dtype": value.dtype.str, "shape": value.shape, "bytes": b64encode(value.tobytes()).decode()}
        case np.generic():
            return value.item()
        case dict():
            return {"pairs": [(key, _plain(each)) for key, each in value.items()]}
        case list():
            return [_plain(each) for each in value]
        case datetime():
            return {"time": value.isoformat()}
    return value
