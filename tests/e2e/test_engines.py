"""Dask and Kubernetes run imports in shards, on two replicas with PostgreSQL and S3."""

import base64
import concurrent.futures
import contextlib
import os
import pathlib
import re
import shutil
import signal
import subprocess

import distributed
import numpy as np
import pytest
import yaml

import batten as package
import batten.dask as driver
from support import ground, rasters
from support.kubernetes import ControlPlane
from support.programs import BIN, ROOT, Server, wait_until
from support.s3 import KEY, SECRET, Relay, environment

HEIGHTS = rasters.hills(1500, 2000)
SCREW = pathlib.Path("/usr/share/opencascade/data/step/screw.step")


@pytest.fixture
def source(s3, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return s3.upload(ground.delivery("files", HEIGHTS, 400))


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1",
                                  dashboard_address=None) as workers:
        with distributed.Client(workers) as client:
            yield client


def test_dask_imports_though_a_worker_and_a_replica_are_killed(cluster, s3, postgres, source):
    flags = "--store", postgres.new_store(), "--blobs", s3.new_folder(), "--allow-source", source
    with (Relay(s3) as relay, s3.server("a", *flags, via=relay) as doomed,
          s3.server("b", *flags) as lasting, concurrent.futures.ThreadPoolExecutor() as pool):
        # The first replica stores one shard. Each worker then sticks in another.
        relay.requests.clear()
        puts = iter([None])
        relay.fault = lambda method, path: next(puts, "stall") if method == "PUT" else None
        workers = cluster.run(os.getpid)
        importing = pool.submit(driver.import_terrain, cluster, source, "dem", shards=12,
                                servers=[doomed.grpc, lasting.grpc], max_error=0)
        wait_until(lambda: sum(method == "PUT" for method, _ in relay.requests) >= 3)
        assert not importing.done() and not package.Client(lasting.grpc).models()
        os.kill(next(iter(workers.values())), signal.SIGKILL)
        doomed.kill()
        assert importing.result(300).revision == 1
        np.testing.assert_array_equal(ground.exported(lasting.cli, "dem"), HEIGHTS)
        assert driver.import_terrain(cluster, source, "dem", shards=3, servers=lasting.grpc,
                                     max_error=0).revision == 1
        with pytest.raises(package.PermissionDenied, match="--allow-source"):
            driver.import_terrain(cluster, "s3://tests", "dem", shards=2, servers=lasting.grpc)


def test_dask_notices_servers_that_share_no_store(cluster, source):
    with Server("a") as first, Server("b") as second:
        with pytest.raises(package.Aborted, match="share one store"):
            driver.import_terrain(cluster, "files", "dem", shards=2,
                                  servers=[first.grpc, second.grpc])


def test_dask_converts_a_folder_of_cad_files(cluster, server, client, batten):
    pathlib.Path("parts/deep").mkdir(parents=True)
    for name in ("a.step", "deep/a.STP"):
        shutil.copy(SCREW, f"parts/{name}")
    for name in ("broken.step", "notes.txt"):
        pathlib.Path("parts", name).write_text("not a model")
    reports = driver.convert_folder(cluster, "parts", "meshes", 0.05, servers=server.grpc)
    assert [bool(report.error) for report in reports] == [False, True, False]
    assert reports[0].summary.max_error <= 0.05
    client.export_mesh(pathlib.Path("parts/a.step"), "alone.glb", 0.05)
    assert set(map(str, pathlib.Path("meshes").rglob("*.*"))) == {
        "meshes/a.glb", "meshes/deep/a.glb"}
    assert pathlib.Path("meshes/a.glb").read_bytes() == pathlib.Path("alone.glb").read_bytes()


def container_of(plane, pod):
    """Its arguments and environment, as a node would work them out."""
    def secret(name):
        return {key: base64.b64decode(value).decode()
                for key, value in plane.get("secret", name)["data"].items()}

    [container] = pod["spec"]["containers"]
    variables = {}
    for each in container.get("envFrom", []):
        variables.update(secret(each["secretRef"]["name"]))
    for each in container["env"]:
        if key := each.get("valueFrom", {}).get("secretKeyRef"):
            variables[each["name"]] = secret(key["name"])[key["key"]]
        elif field := each.get("valueFrom", {}).get("fieldRef"):
            _, kind, name = re.split(r"\.|\['", field["fieldPath"].removesuffix("']"), maxsplit=2)
            variables[each["name"]] = pod["metadata"][kind][name]
        else:
            variables[each["name"]] = each["value"]
    reference = re.compile(r"\$\$|\$\((\w+)\)")
    return [reference.sub(lambda found: variables[found[1]] if found[1] else "$", word)
            for word in container["args"]], variables


def test_kubernetes_runs_the_charts_job_and_rolls_without_a_spare_gpu(s3, postgres, source):
    source = s3.upload("files", f"{source}-$(BATTEN_SERVER)")
    pathlib.Path("tokens").write_text("t0ken write\n")
    pathlib.Path("values.yaml").write_text(yaml.safe_dump({
        "store": postgres.new_store(), "tokens": "t0ken write", "autoscaling": {"enabled": False},
        "gpu": {"enabled": True}, "importDefaults": {"tokenSecret": "importer"},
        "s3": {"blobs": s3.new_folder(), "sources": [source], "endpoint": s3.endpoint,
               "credentialsSecret": "keys"},
        "imports": {"dem": {"paths": [source], "shards": 5, "parallelism": 3,
                            "flags": {"max-error": 0, "skip-bad": True}}}}))
    install = "batten", ROOT / "deploy/helm/batten", "--values=values.yaml"

    def pods(name, phase="Pending"):
        return [pod for pod in plane.get("pods", f"--selector=app.kubernetes.io/name={name}")
                if pod["status"]["phase"] == phase]

    with ControlPlane() as plane, contextlib.ExitStack() as running:
        plane.run("kubectl", "create", "secret", "generic", "importer",
                  "--from-literal=token=t0ken")
        plane.run("kubectl", "create", "secret", "generic", "keys",
                  f"--from-literal=AWS_ACCESS_KEY_ID={KEY}",
                  f"--from-literal=AWS_SECRET_ACCESS_KEY={SECRET}")
        plane.run("helm", "install", *install)
        wait_until(lambda: len(pods("batten")) == 2 and len(pods("batten-import")) == 3)
        replicas = []
        for pod in pods("batten"):
            arguments, variables = container_of(plane, pod)
            replicas.append(running.enter_context(Server(
                pod["metadata"]["name"], *arguments, "--tokens=tokens", "--device=auto",
                "--drain-seconds=0", env={**environment(AWS_ACCESS_KEY_ID=None), **variables})))
            plane.set_status(pod, phase="Running", conditions=[{"type": "Ready", "status": "True"}])

        ran = []

        def run_pods():
            for pod in pods("batten-import"):
                arguments, variables = container_of(plane, pod)
                assert variables["BATTEN_SERVER"] == "batten:50051"
                result = subprocess.run([BIN / "batten", *arguments], capture_output=True, env={
                    **variables, "BATTEN_SERVER": replicas[len(ran) % 2].grpc})
                assert result.returncode == 0, result.stderr
                # The first pod's node is lost just as it ends.
                plane.set_status(pod, phase="Succeeded" if ran else "Failed")
                ran.append(variables["JOB_COMPLETION_INDEX"])
            return plane.get("jobs")[0]["status"].get("completedIndexes") == "0-4"

        wait_until(run_pods)
        assert sorted(ran) == sorted([*"01234", ran[0]])
        client = package.Client(replicas[0].grpc, token="t0ken")
        client.export("dem", "copy.tif")
        np.testing.assert_array_equal(rasters.heights("copy.tif"), HEIGHTS)
        assert client.get("dem").revision == 1

        # With two GPUs in all, an old pod must go before a new one can start.
        plane.run("helm", "upgrade", *install, "--set=image.tag=next")
        wait_until(lambda: pods("batten"))
        assert len(pods("batten")) == len(pods("batten", "Running")) == 1
