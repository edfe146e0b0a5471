"""Store files in synthetic DNA with the DNA-MGC+ codec.

The names in `__all__` are the whole public interface. They load on first use, which keeps the
command line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mgctools.core.errors import InputError, MgcError, MgcWarning, NotRecoverableError, UsageError

if TYPE_CHECKING:
    from mgctools.api import (
        Batch,
        add_primers,
        assemble,
        cluster,
        consensus,
        decode,
        demux,
        encode,
        filter_pool,
        pack,
        primers,
        read_records,
        simulate,
        tags,
        unpack,
        write_records,
    )
else:
    # The first import of a subpackage binds its name here, where it would hide the function
    # `decode`. So that import happens now, and the name is freed.
    import_module("mgctools.decode")
    del globals()["decode"]

__version__ = "0.2.0"
__all__ = [
    "Batch",
    "InputError",
    "MgcError",
    "MgcWarning",
    "NotRecoverableError",
    "UsageError",
    "add_primers",
    "assemble",
    "cluster",
    "consensus",
    "decode",
    "demux",
    "encode",
    "filter_pool",
    "pack",
    "primers",
    "read_records",
    "simulate",
    "tags",
    "unpack",
    "write_records",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'mgctools' has no attribute {name!r}")
    return getattr(import_module("mgctools.api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
