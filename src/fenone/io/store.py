"""Records, arrays and plain values in a versioned HDF5 file. Loading runs no code and follows no link."""

import dataclasses
import json
import zlib
from io import SEEK_END, BufferedReader, BytesIO
from pathlib import Path
from typing import Any, cast

import h5py
import numpy as np

from fenone.base.errors import FenoneError
from fenone.base.records import RECORD_TYPES
from fenone.io.atomic import atomic_path
from fenone.io.formats import VERSIONS, check_format
from fenone.io.streams import open_file

# HDF5 notices little damage, and some of it hangs the library. So a CRC-32 follows its data, where it does not look.
_SEAL = b"\nfenone crc32 %08x\n"
_SEAL_SIZE = len(_SEAL % 0)


def _is_plain(value: Any) -> bool:
    if isinstance(value, dict):
        return all(isinstance(key, str) and _is_plain(item) for key, item in value.items())
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    return value is None or isinstance(value, str | int | float)


def _put(parent: h5py.Group, name: str, value: Any) -> None:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, np.ndarray):
        node = parent.create_dataset(name, data=value, track_times=False)
        if np.isfortran(value):  # BLAS sums in another order for this layout, and a job must agree with a thread
            node.attrs["order"] = "F"
        return
    if isinstance(value, Path) or _is_plain(value):
        text = json.dumps(str(value) if isinstance(value, Path) else value)
        node = parent.create_dataset(name, data=np.bytes_(text), track_times=False)
        node.attrs["type"] = "path" if isinstance(value, Path) else "json"
        return
    node = parent.create_group(name)
    if isinstance(value, dict):
        kind, items = "dict", {"keys": list(value), "values": list(value.values())}
    elif isinstance(value, list | tuple):
        kind, items = "sequence", {str(index): item for index, item in enumerate(value)}
    elif RECORD_TYPES.get(kind := type(value).__name__) is type(value):
        pairs = ((field, getattr(value, field.name)) for field in dataclasses.fields(cast(Any, value)))
        items = {field.name: item for field, item in pairs if item is not None or "addition" not in field.metadata}
    else:
        raise TypeError(f"a {kind} cannot be stored: make it a @record")
    node.attrs["type"] = kind
    for key, item in items.items():
        _put(node, key, item)


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _frozen(item) for key, item in value.items()}
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _get(parent: h5py.Group, name: str, file_size: int) -> Any:
    if not isinstance(parent.get(name, getlink=True), h5py.HardLink):
        raise ValueError(f"'{name}' is missing or is a link")
    node = parent[name]
    if h5py.h5o.get_info(node.id).rc != 1:  # a few groups that are each linked twice unfold without end
        raise ValueError(f"'{name}' is linked to more than once")
    kind = node.attrs.get("type")
    if isinstance(node, h5py.Dataset):
        if node.external or node.is_virtual or not node.nbytes <= node.id.get_storage_size() <= file_size:
            raise ValueError(f"the data of '{name}' is not in the file")
        if node.chunks or node.dtype.hasobject:  # chunks may name a filter, which HDF5 would load as a plug-in
            raise ValueError(f"'{name}' is not a plain array")
        if kind is None:
            return np.asfortranarray(node[()]) if node.attrs.get("order") == "F" else node[()]
        value = _frozen(json.loads(node[()]))
        return Path(value) if kind == "path" else value
    if kind == "sequence":
        return tuple(_get(node, str(index), file_size) for index in range(len(node)))
    items = {key: _get(node, key, file_size) for key in node}
    if kind == "dict":
        return dict(zip(items["keys"], items["values"], strict=True))
    return RECORD_TYPES[kind](**items)  # a field added since the file was written takes its default


def save(path: Path, kind: str, value: Any) -> None:
    """Write `value` as the current version of the format `kind`."""
    image = BytesIO()  # HDF5 reports a full disk late and badly, so Python does the writing
    with h5py.File(image, "w") as file:
        file.attrs["format"], file.attrs["version"] = kind, VERSIONS[kind]
        _put(file, "content", value)
    with atomic_path(path) as temporary, temporary.open("wb") as stream:
        stream.writelines((image.getbuffer(), _SEAL % zlib.crc32(image.getbuffer())))


def _check_seal(stream: BufferedReader, size: int) -> None:
    """Files of the first release have none, nor have those that another program has saved again."""
    left = stream.seek(max(size - _SEAL_SIZE, 0))
    seal, found = stream.read(), 0
    if seal.startswith(_SEAL.partition(b"%")[0]):
        stream.seek(0)
        while part := stream.read(min(left, 1 << 20)):
            found, left = zlib.crc32(part, found), left - len(part)
        if seal != _SEAL % found:
            raise ValueError("it is damaged: its checksum is wrong")


def load(path: Path, kind: str) -> Any:
    """Read what `save` wrote. Lists come back as tuples."""
    with open_file(path) as stream:
        try:
            _check_seal(stream, size := stream.seek(0, SEEK_END))
            with h5py.File(stream, "r") as file:
                check_format(path, kind, file.attrs.get("format"), file.attrs.get("version"))
                return _get(file, "content", size)
        except (OSError, LookupError, AttributeError, TypeError, ValueError, RuntimeError, OverflowError) as error:
            cause = f"not a whole fenone {kind} file ({error})"
            raise FenoneError(cause, path, remedy="Make it again with fenone; Kaldi's own is not read") from error
