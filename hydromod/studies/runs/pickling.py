"""Packing a job for another process, together with any code of the user's own that it needs."""

import io
import pickle
import site
import sys
import sysconfig
import threading
from functools import cache, lru_cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from hydromod import __version__
from hydromod.errors import InputError

# Pyomo and Ipopt are not safe in threads, so the threads of one Dask worker take turns.
_one_at_a_time = threading.Lock()


@cache
def _is_users_own(name: str) -> bool:
    """Whether a module is source that is not installed, and that a worker may therefore lack."""
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    if name.partition(".")[0] in ("hydromod", "__main__") or not file.endswith(".py"):
        return False
    installed = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return not any(Path(file).resolve().is_relative_to(Path(folder).resolve()) for folder in installed)


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Cloudpickle sends what `__main__` defines by value. This does the same for the user's other modules."""

    def reducer_override(self, thing: object) -> object:
        if isinstance(thing, type | FunctionType | ModuleType):
            name = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
            if name in sys.modules and _is_users_own(name):
                cloudpickle.register_pickle_by_value(sys.modules[name])
        return super().reducer_override(thing)


def pack(thing: object) -> bytes:
    registered = cloudpickle.list_registry_pickle_by_value()
    buffer = io.BytesIO()
    pickle.dump(__version__, buffer)
    try:
        _Packer(buffer).dump(thing)
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(f"this study cannot be sent to other processes: {error}. Run it with one job") from error
    finally:
        for name in cloudpickle.list_registry_pickle_by_value() - registered:
            cloudpickle.unregister_pickle_by_value(sys.modules[name])
    return buffer.getvalue()


def _unpack(parcel: bytes) -> Any:
    buffer = io.BytesIO(parcel)
    if (version := pickle.load(buffer)) != __version__:
        raise InputError(f"a worker has hydromod {__version__}, not {version}. Install one version everywhere")
    return pickle.load(buffer)


_unpack_job = lru_cache(maxsize=1)(_unpack)


def call(job: bytes, item: bytes) -> object:
    """What a worker runs."""
    with _one_at_a_time:
        return _unpack_job(job)(_unpack(item))


def call_into_file(job: bytes, item: bytes, path: Path) -> None:
    outcome = call(job, item)
    try:
        with path.open("wb") as file:
            cloudpickle.dump(outcome, file)
    except OSError as error:
        raise InputError(f"cannot keep a run in {path.parent}: {error.strerror or error}") from None


def take_from_file(path: Path) -> Any:
    with path.open("rb") as file:
        outcome = pickle.load(file)
    path.unlink()
    return outcome
