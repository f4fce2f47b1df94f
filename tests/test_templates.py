"""The files in deploy/ are valid. Nothing here starts a cluster."""

import json
import os
import shlex
import subprocess
import sys
import tomllib
from importlib.resources import files
from pathlib import Path

import jsonschema
import kubernetes_validate
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from support import ROOT

from prodform.cli.parser import build_parser

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
(RAY,) = (need for need in map(Requirement, PROJECT["dependencies"]) if need.name == "ray")
# From KubeRay's reference for ray.io/v1: the fields that are required, then others that we use.
KUBERAY = {
    "job": ({"entrypoint", "rayClusterSpec"}, {"backoffLimit", "shutdownAfterJobFinishes"}),
    "cluster": (
        {"headGroupSpec", "rayVersion", "authOptions"},
        {"workerGroupSpecs", "enableInTreeAutoscaling"},
    ),
    "head": ({"template"}, {"rayStartParams"}),
    "workers": (
        {"groupName", "minReplicas", "maxReplicas", "template"},
        {"replicas", "rayStartParams"},
    ),
}


def test_the_launcher_gets_a_python_and_a_ray_that_we_take():
    config = yaml.safe_load((ROOT / "deploy" / "launcher.yaml").read_text())
    schema = json.loads((files("ray") / "autoscaler" / "ray-schema.json").read_text())
    jsonschema.validate(config, schema)
    ray, python, _ = config["docker"]["image"].partition(":")[2].split("-")
    assert ray in RAY.specifier
    assert f"3.{python.removeprefix('py3')}" in SpecifierSet(PROJECT["requires-python"])


def test_the_kuberay_job_has_a_token_and_keeps_its_results():
    claim, job = yaml.safe_load_all((ROOT / "deploy" / "rayjob.yaml").read_text())
    cluster = job["spec"]["rayClusterSpec"]
    head, (workers,) = cluster["headGroupSpec"], cluster["workerGroupSpecs"]
    for part, (required, others) in zip(
        (job["spec"], cluster, head, workers), KUBERAY.values(), strict=True
    ):
        assert required <= part.keys() <= required | others
    pods = [
        {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "pod"}} | group["template"]
        for group in (head, workers)
    ]
    for resource in (claim, *pods):
        kubernetes_validate.validate(resource, "1.33", strict=True)
    assert (cluster["rayVersion"] in RAY.specifier, cluster["authOptions"]) == (
        True,
        {"mode": "token"},
    )
    options = build_parser().parse_args(shlex.split(job["spec"]["entrypoint"])[1:])
    ((mount,), (volume,)) = (
        pods[0]["spec"]["containers"][0]["volumeMounts"],
        pods[0]["spec"]["volumes"],
    )
    assert options.resume_or_start and options.out.is_relative_to(mount["mountPath"])
    assert volume == {
        "name": mount["name"],
        "persistentVolumeClaim": {"claimName": claim["metadata"]["name"]},
    }


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # from Ray's own imports
@pytest.mark.long
def test_the_slurm_script_gives_commands_that_ray_and_prodform_accept(tmp_path):
    from ray.scripts.scripts import start

    (stubs := tmp_path / "bin").mkdir()
    (stubs / "python").symlink_to(sys.executable)
    for name in ("ray", "srun", "prodform"):
        (stubs / name).write_text(f'#!/bin/sh\nprintf "%s\\n" "$@" > {name}.args\n')
        (stubs / name).chmod(0o755)
    job = {"SLURM_JOB_ID": "7", "SLURM_JOB_NUM_NODES": "3", "SLURM_CPUS_PER_TASK": "8"}
    job |= {"SLURMD_NODENAME": "first", "PATH": f"{stubs}{os.pathsep}{os.defpath}"}
    script = ["bash", ROOT / "deploy" / "slurm.sh", "my big.toml", "out"]
    subprocess.run(script, env=job, check=True, capture_output=True)
    ray, srun, ours = (
        Path(f"{n}.args").read_text().splitlines() for n in ("ray", "srun", "prodform")
    )
    head, worker = (
        start.make_context("start", args[args.index("start") + 1 :]).params for args in (ray, srun)
    )
    options = build_parser().parse_args(ours)
    assert (head["head"], worker["block"], worker["address"]) == (True, True, options.address)
    assert options.address.endswith(f":{head['port']}") and "--nodes=2" in srun
    assert (options.scenario, options.shards, options.resume_or_start) == ("my big.toml", 24, True)
