"""A model's description lists exactly what can be done with it, for every kind that is stored."""

import base64
import shutil

import grpc
import numpy as np
import pytest

from support.api import Api
from support.programs import ROOT, Server

FOLDERS = sorted((ROOT / "tests/data/stored").iterdir())
EDITS = {
    "MOVE_CONTROL_POINTS": {"transform": {}}, "MOVE_LOCALS": {"transform": {}},
    "MOVE_VERTICES": {"transform": {}}, "SCULPT": {"dyadic": {"smooth": {"level": 1}}},
    "EARTHWORKS": {"terrain": {"roughen": {"amplitude": 1}}}}


def array(*rows):
    return {"type": "SCALAR_TYPE_FLOAT64", "rows": len(rows), "columns": len(rows[0]),
            "data": base64.b64encode(np.array(rows, float).tobytes()).decode()}


def attempts(model, abilities):
    """For each ability, a call that needs it and is otherwise sound."""
    summary, source = model.summary, {"model": {"stored": {"name": model.name}}}
    least, most = ([getattr(axis, end) for axis in summary.domain] or [0] for end in ("min", "max"))
    if summary.family == "stack":
        # Its domain is that of its members, so its description has none.
        least, most = [500100, 4099950], [500200, 4099960]
    size = max([axis.max - axis.min for axis in summary.bounds] or [1])
    middle = [(axis.min + axis.max) / 2 for axis in summary.bounds[:2]] or [-117, 37]
    manner = next((name for name in EDITS if name in abilities), "MOVE_LOCALS")
    edit = dict(EDITS[manner])
    if "transform" in edit:
        edit["index"] = [0] * (1 if summary.family in ("tin", "triangles") else len(least))
    return {
        "EVALUATE": ("Geometry.Evaluate", {**source, "points": array(least), "patch": 0}),
        "BOUND": ("Geometry.Evaluate", {**source, "boxes": array(least + most), "patch": 0}),
        "TESSELLATE": ("Geometry.Tessellate", {**source, "tolerance": size / 10}),
        "WATCH_MESH": ("Models.Watch", {"name": model.name, "mesh": {"tolerance": size}}),
        "CONVERT": ("Geometry.Convert", {
            **source, "tolerance": size,
            "family": "FAMILY_DYADIC" if summary.fractal else "FAMILY_NURBS"}),
        "COMPRESS": ("Geometry.Compress", {**source, "name": "compressed", "maxError": size}),
        "ISOSURFACE": ("Geometry.Isosurface", {**source, "tolerance": size / 10}),
        "STREAM_DETAILS": ("Geometry.StreamDetails", source),
        "STREAM_TERRAIN": ("Terrain.Stream", source),
        "SAMPLE": ("Terrain.Sample", {**source, "path": array(middle)}),
        "MAP": ("Terrain.ExportTiles", {**source, "maxZoom": 0}),
        **{f"EXPORT_{name}": ("Models.Export", {**source, "format": f"EXPORT_FORMAT_{name}"})
           for name in ("JSON", "GEOMDL", "GEOTIFF")},
        "EDIT": ("Models.Edit", {"name": model.name, "operations": [edit]})}


def refusal(api, method, request):
    try:
        answer = api.call(method, request)
        if isinstance(answer, grpc.Call):
            next(message for message in answer if not message.ListFields()[0][0].name == "progress")
            answer.cancel()
    except grpc.RpcError as error:
        assert error.code() == grpc.StatusCode.FAILED_PRECONDITION, (method, error.details())
        return error.details()
    return None


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_call_is_refused_just_where_its_ability_is_not_listed(folder, tmp_path):
    shutil.copy(folder / "batten.sqlite", tmp_path)
    with Server(tmp_path) as server:
        api = Api(server.grpc)
        for model in api.call("Models.List", {}).models:
            names = model.summary.DESCRIPTOR.fields_by_name["abilities"].enum_type.values_by_number
            abilities = {names[number].name[len("ABILITY_"):] for number in model.summary.abilities}
            assert model.summary.title and model.summary.contents and model.summary.facts
            assert ("EDIT" in abilities) == (len(abilities & set(EDITS)) == 1), model.name
            for ability, call in attempts(model, abilities).items():
                if ability == "STREAM_TERRAIN" and model.summary.fractal:
                    continue  # Sampling it takes half a minute.
                reason = refusal(api, *call)
                # A terrain with holes can be converted in principle, but not where it has no data.
                able = reason is None or "has no data at" in reason
                assert able == (ability in abilities), (model.name, ability, reason)
