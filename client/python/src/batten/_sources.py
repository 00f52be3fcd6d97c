"""The ways to say which model a request is about."""

import os
from typing import Any, Protocol

from . import v1
from ._connection import Connection
from ._fields import fill
from ._files import Paths, attach, is_url, with_sidecars
from .results import Fit, Isosurface, Lattice, QuadMesh, Smoothed, Subdivided, Toolpath
from .splines import from_scipy


class _Callable(Protocol):
    def __call__(self, *arguments: Any, **options: Any) -> Any: ...


class Files:
    """The files of one model, to use just once, with options of `v1.ModelFiles` for reading them.

    For example `Files(["top.step", "bolt.step"], keep_hidden=True)`.
    """

    def __init__(self, paths: Paths, **options: Any) -> None:
        self.paths = with_sidecars(paths)
        self.options = fill(v1.ModelFiles(), options)


# One of scipy's splines, or a tck tuple.
ScipySpline = _Callable | tuple[Any, ...] | list[Any]
# What holds a model that the server made.
Made = (Fit | Lattice | Isosurface | v1.ConstructResult | v1.PoissonResult
        | QuadMesh | Smoothed | Subdivided | Toolpath)
ModelLike = str | os.PathLike[str] | Files | v1.Model | Made | ScipySpline


def reference(name: str) -> v1.ModelReference:
    stem, at, revision = name.partition("@")
    if at and not (revision.isdecimal() and int(revision) > 0):
        raise ValueError(f"{name!r} is not NAME or NAME@REVISION")
    return v1.ModelReference(name=stem, revision=int(revision or 0))


def _has_geometry(model: v1.Model) -> bool:
    family = model.WhichOneof("geometry")
    if family == "brep":
        return bool(model.brep.faces)
    if family == "field":
        return bool(model.field.samples)
    return family not in (None, "terrain") and bool(getattr(model, family).ListFields())


def as_message(model: v1.Model | Made | ScipySpline) -> v1.Model:
    if isinstance(model, v1.Model):
        return model
    if isinstance(model, (Fit, Lattice, Isosurface, v1.ConstructResult, v1.PoissonResult, QuadMesh,
                          Smoothed, Subdivided, Toolpath)):
        return model.model
    return from_scipy(model)


def source(connection: Connection, model: ModelLike) -> v1.ModelSource:
    if isinstance(model, str) and not is_url(model):
        return v1.ModelSource(stored=reference(model))
    if isinstance(model, (str, os.PathLike)):
        model = Files(model)
    if isinstance(model, Files):
        result = v1.ModelSource(files=model.options)
        result.files.files.extend(attach(connection, model.paths))
        return result
    message = as_message(model)
    # A full view may have been changed since it was fetched.
    if message.revision and not _has_geometry(message):
        return v1.ModelSource(
            stored=v1.ModelReference(name=message.name, revision=message.revision))
    return v1.ModelSource(inline_model=message)
