"""Data given from memory. They are kept in a file, so that a run can be resumed, repeated and sent to workers."""

import hashlib
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from invframe.core.context import Context
from invframe.core.contracts import DataPart
from invframe.core.errors import InputError
from invframe.core.fields import Array, Axis, Field, Header, Space
from invframe.core.gathers import GatherList, Gathers
from invframe.core.registry import register
from invframe.io.files import replacing

GIVEN_VERSION = 1


def save_given(folder: Path, data: Field | Gathers) -> Path:
    """Write data exactly into `folder`, under the digest of their content, and return the file."""
    arrays: dict[str, Any] = {}

    def kept(values: Array) -> str:
        arrays[name := f"array{len(arrays)}"] = np.asarray(values, order="C")
        return name

    def described(field: Field) -> dict[str, Any]:
        axes = [[axis.name, kept(axis.values), axis.unit] for axis in field.space.axes]
        headers = {key: [each.along, kept(each.values), each.unit] for key, each in field.space.headers.items()}
        return {"values": kept(field.values), "unit": field.space.unit, "axes": axes, "headers": headers}

    gathers = [data.axis.name, kept(data.axis.values), data.axis.unit] if isinstance(data, Gathers) else None
    fields = [described(field) for field in (data if isinstance(data, Gathers) else [data])]
    contents = json.dumps({"version": GIVEN_VERSION, "gathers": gathers, "fields": fields}).encode()
    digest = hashlib.sha256(contents)
    for values in arrays.values():
        digest.update(repr((values.dtype, values.shape)).encode() + values.tobytes())
    path = folder / f"{digest.hexdigest()[:32]}.npz"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        with replacing(path) as partial, partial.open("wb") as file:
            np.savez(file, contents=np.frombuffer(contents, np.uint8), **arrays)
    return path


@register("given")
class Given(DataPart):
    """Data that were passed to `invframe.run` from memory, which writes this entry itself."""

    path: Path
    """The file under runs/given that holds them."""

    def load(self, context: Context) -> Field | Gathers:
        try:
            with self.path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                arrays = dict(stored)
            contents = json.loads(arrays["contents"].tobytes())
            if contents["version"] > GIVEN_VERSION:
                raise InputError(f"{self.path} was written by a later invframe; upgrade to read it.")

            def rebuilt(kind: Any, name: str, values: str, unit: str) -> Any:
                return kind(name, arrays[values], unit)

            fields = []
            for each in contents["fields"]:
                axes = tuple(rebuilt(Axis, *axis) for axis in each["axes"])
                headers = {key: rebuilt(Header, *header) for key, header in each["headers"].items()}
                fields.append(Field(arrays[each["values"]], Space(axes, each["unit"], headers)))
            return GatherList(fields, rebuilt(Axis, *contents["gathers"])) if contents["gathers"] else fields[0]
        except (ValueError, LookupError, TypeError, EOFError, OSError, zipfile.BadZipFile) as error:
            raise InputError(f"{self.path} is not a sound file of given data ({error}); pass them again.") from None
