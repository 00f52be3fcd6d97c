"""Edit and Watch, through the CLI and through Python's own gRPC."""

import concurrent.futures
import queue
import subprocess

import grpc
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support import meshes
from support.api import Api
from support.programs import EXAMPLES, Server

LIFT = {"index": [2, 2], "transform": {"translation": [0, 0, 0.25]}}


def grid(batten, model, side=17, *options):
    batten("eval", model, "--grid", f"{side}x{side}", *options, "-o", "rows.npy")
    return np.load("rows.npy").reshape(side, side, -1)


@pytest.fixture
def sheet(batten):
    """The etag of a fresh copy of the sheet, whose knots are every fourth line of `grid`."""
    return batten.json("import", EXAMPLES / "sheet.json", "--name", "sheet")["etag"]


def test_a_local_moves_turns_and_scales_about_its_knot_and_no_further(batten, sheet):
    before = grid(batten, "sheet", 17, "--derivatives", 1)
    batten("edit", "sheet", "--at", "3,2", "--scale", 2, "--turn", 40, "--axis", "1,2,3",
           "--move", "0.1,-0.2,0.3")
    after = grid(batten, "sheet", 17, "--derivatives", 1)
    turn = Rotation.from_rotvec(np.radians(40) * np.array([1, 2, 3]) / np.sqrt(14))
    np.testing.assert_allclose(after[12, 8, :3], before[12, 8, :3] + [0.1, -0.2, 0.3], atol=1e-13)
    np.testing.assert_allclose(
        after[12, 8, 3:], 2 * turn.apply(before[12, 8, 3:].reshape(2, 3)).ravel(), atol=1e-12)
    assert {*zip(*np.nonzero((after != before).any(2)))} == {
        (i, j) for i in range(9, 16) for j in range(5, 12)}


def test_a_weight_draws_the_surface_between_knots_only(batten, sheet):
    before = grid(batten, "sheet")
    batten("edit", "sheet", "--at", "1,1", "--weight", 5)
    after = grid(batten, "sheet")
    np.testing.assert_allclose(after[::4, ::4], before[::4, ::4], atol=1e-13)
    assert after[2, 4, 2] == pytest.approx(0.8 * 5 / 6) and before[2, 4, 2] == pytest.approx(0.4)


def test_inserted_knots_keep_the_shape_and_then_edit_less_of_it(batten, sheet):
    before = grid(batten, "sheet", 65)
    batten("edit", "sheet", "--insert-knot", "u=0.375,v=0.375")
    np.testing.assert_allclose(grid(batten, "sheet", 65), before, atol=1e-12)
    batten("edit", "sheet", "--at", "2,2", "--move", "0,0,1")
    moved = (grid(batten, "sheet", 65) - before)[..., 2]
    assert moved[24, 24] == pytest.approx(1)
    moved[17:32, 17:32] = 0
    assert np.abs(moved).max() < 1e-12

    before = grid(batten, "sheet", 129)
    result = batten.json("edit", "sheet", "--insert-knot", "v=0.6", "--approximate",
                         "--tolerance", 0.004)
    change = np.linalg.norm(grid(batten, "sheet", 129) - before, axis=2).max()
    assert 0.5 * result["maxError"] < change <= result["maxError"] <= 0.004
    assert "exactly" in batten.fails(
        "edit", "sheet", "--insert-knot", "u=0.1", "--approximate", "--tolerance", 1e-9)


def test_nurbs_take_the_same_edits(batten):
    batten("import", EXAMPLES / "torus.json", "--name", "torus")
    before = grid(batten, "torus")
    batten("edit", "torus", "--insert-knot", "u=0.1,v=0.6")
    np.testing.assert_allclose(grid(batten, "torus"), before, atol=1e-13)
    batten("edit", "torus", "--at", "all,all", "--turn", 90, "--centre", "0,0,0", "--move", "0,0,1")
    np.testing.assert_allclose(
        grid(batten, "torus"), before @ [[0, 1, 0], [-1, 0, 0], [0, 0, 1]] + [0, 0, 1], atol=1e-13)
    assert "centre" in batten.fails("edit", "torus", "--at", "1,1", "--scale", 2)


@pytest.mark.parametrize("second, code, words", [
    ({"index": [5, 0], "weight": 2}, "OUT_OF_RANGE", "operations[1]: index[0] is 5"),
    ({"index": [1], "weight": 2}, "INVALID_ARGUMENT", "index has 1 entries"),
    ({"index": [1, 1], "weight": 0}, "INVALID_ARGUMENT", "weight is 0"),
    ({"index": [1, 1], "controlPoint": 4, "weight": 2}, "OUT_OF_RANGE", "control_point is 4"),
    ({"index": [1, 1], "transform": {"scale": ["NaN"]}}, "INVALID_ARGUMENT", "transform.scale[0]"),
    ({"patch": 1, "weight": 2}, "OUT_OF_RANGE", "patch is 1"),
    ({"insertKnot": {"parameter": 0.5}}, "INVALID_ARGUMENT", "not on a knot"),
    ({"insertKnot": {"axis": 2}}, "INVALID_ARGUMENT", "insert_knot.axis is 2"),
    ({}, "INVALID_ARGUMENT", "action is missing")])
def test_a_failed_edit_changes_nothing(server, batten, sheet, second, code, words):
    revision = batten.json("info", "sheet")["revision"]
    with pytest.raises(grpc.RpcError) as failure:
        Api(server.grpc).call("Models.Edit", {"name": "sheet", "operations": [LIFT, second]})
    assert failure.value.code().name == code and words in failure.value.details()
    assert batten.json("info", "sheet")["revision"] == revision


@pytest.mark.parametrize("guarded", [True, False])
def test_of_simultaneous_edits_one_wins_an_etag_and_without_one_all_apply(
        server, batten, sheet, guarded):
    def edit(_):
        try:
            return Api(server.grpc).call("Models.Edit", {
                "name": "sheet", "etag": sheet if guarded else "", "operations": [LIFT]})
        except grpc.RpcError as error:
            assert error.code() == grpc.StatusCode.ABORTED and sheet in error.details()

    edit_count = 12
    Api(server.grpc).request("Models.Edit", {})  # Compiles the messages before the threads start.
    with concurrent.futures.ThreadPoolExecutor(edit_count) as pool:
        applied = sum(answer is not None for answer in pool.map(edit, range(edit_count)))
    assert applied == (1 if guarded else edit_count)
    assert grid(batten, "sheet")[8, 8, 2] == pytest.approx(0.25 * applied)


def triangles_of(chunk):
    positions = np.frombuffer(chunk.positions.data).reshape(-1, 3)
    return positions[np.frombuffer(chunk.indices.data, np.uint32).reshape(-1, 3)]


def test_a_watcher_gets_only_changed_blocks_and_has_no_cracks(server, batten):
    batten("import", EXAMPLES / "ring.json", "--name", "ring")
    api = Api(server.grpc)
    stream = api.call("Models.Watch", {"name": "ring", "mesh": {"tolerance": 0.01}}, timeout=120)
    blocks = {}

    def follow():
        change, sent = next(stream).change, 0
        for block in change.stale_blocks:
            del blocks[block]
        for message in stream:
            if message.HasField("summary"):
                break
            if message.HasField("chunk"):
                blocks[message.chunk.block] = triangles_of(message.chunk)
                sent += 1
        whole = np.concatenate(list(blocks.values()))
        assert meshes.open_edges(whole) == 0 and len(whole) == message.summary.triangles
        points = grid(batten, "ring", 31).reshape(-1, 3)
        assert meshes.distance_to_mesh(points, whole, 0.01).max() <= 0.01
        assert change.model.etag == batten.json("info", "ring")["etag"]
        return sent

    assert follow() == 36
    chunks = [message.chunk for message in api.call("Geometry.Tessellate", {
        "model": {"stored": {"name": "ring"}}, "tolerance": 0.01, "byBlock": True})
        if message.HasField("chunk")]
    assert all((triangles_of(chunk) == blocks[chunk.block]).all() for chunk in chunks)
    batten("edit", "ring", "--at", "0,0", "--move", "0.5,0,0.2")
    assert follow() == 4
    batten("import", EXAMPLES / "ring.json", "--name", "ring")  # An undo.
    assert follow() == 4
    batten("import", EXAMPLES / "sphere.json", "--name", "ring")
    batten("delete", "ring")
    with pytest.raises(grpc.RpcError) as failure:
        list(stream)
    assert failure.value.code() == grpc.StatusCode.NOT_FOUND


def test_watchers_hold_no_workers_and_hear_of_a_stop(tmp_path):
    with Server(tmp_path, "--device", "none") as server:
        server.cli("import", EXAMPLES / "sheet.json", "--name", "sheet")
        api = Api(server.grpc)
        streams = [api.call("Models.Watch", {"name": "sheet"}, timeout=60) for _ in range(100)]
        assert {next(stream).change.model.revision for stream in streams} == {1}
        for stream in streams[50:]:
            stream.cancel()
        with subprocess.Popen(server.cli.command("watch", "sheet", "--mesh", "--count", 2),
                              stdout=subprocess.PIPE, text=True) as watch:
            assert watch.stdout.readline().startswith("revision 1")
            api.call("Models.Edit", {"name": "sheet", "operations": [LIFT]})
            assert "4 blocks dropped and 4 sent" in watch.stdout.read() and watch.wait() == 0
        assert {next(stream).change.model.revision for stream in streams[:50]} == {2}
    for stream in streams[:50]:
        assert stream.code() == grpc.StatusCode.UNAVAILABLE and "stopping" in stream.details()


def test_an_edit_stores_little_more_than_what_it_changed(tmp_path):
    def stored():
        return (tmp_path / "batten.sqlite").stat().st_size

    with Server(tmp_path, "--device", "none") as server:
        server.cli("convert", EXAMPLES / "torus.json", "--knot-count", 64, "--name", "large")
    before = stored()
    with Server(tmp_path, "--device", "none") as server:
        server.cli("edit", "large", "--at", "30,30", "--move", "0,0,1")
    assert before > 800_000 and stored() - before < 150_000


def test_a_regression_that_is_abandoned_stores_nothing(server, batten):
    requests = queue.Queue()
    stream = Api(server.grpc).call("Geometry.Regress", iter(requests.get, None), timeout=60)
    requests.put({"options": {"name": "abandoned"}, "text": "MCwxCjEsMgoyLDMK"})  # Three rows.
    assert not next(stream).HasField("spans")
    stream.cancel()
    requests.put(None)
    assert "NOT_FOUND" in batten.fails("info", "abandoned")
