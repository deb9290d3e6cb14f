import json
import subprocess
import sys

import numpy as np
import pytest
from samples import hard_instance

import obop
from obop.runtime import memory


@pytest.mark.parametrize(
    "membership, files",
    [
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": "900", "a/memory.current": "500"}),
        ("0::/elsewhere", {"memory.max": "900", "memory.current": "600", "memory.stat": "anon 5\ninactive_file 100"}),
        ("4:memory:/a\n0::/", {"memory/a/memory.limit_in_bytes": "900", "memory/a/memory.usage_in_bytes": "500"}),
    ],
)
def test_a_containers_limit_counts(tmp_path, monkeypatch, membership, files):
    for name, content in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content + "\n")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "membership")
    assert memory.available_bytes() == 400


@pytest.mark.parametrize(
    "place, options",
    [
        ("heuristics.search.Landscape.of", {}),
        ("exact.dual.rows.triangles._place", {}),
        ("exact.dual.rows.cuts._distinct", {}),
        ("exact.dual.rows.triangles._place", {"constraints": obop.proportional({"odd": range(1, 16, 2)})}),
        ("exact.prefixes.chains.extend", {"constraints": obop.Buckets(3)}),
        ("exact.prefixes.chains.extend", {"all_optima": True}),
        ("exact.mip.solvers.embedded.Embedded._load", {"engine": "mip", "warm_start": False}),
    ],
)
def test_a_stage_without_memory_leaves_an_order_and_a_bound(monkeypatch, place, options):
    def fail(*_):
        raise MemoryError

    instance = hard_instance(16, 4)
    optimum = obop.solve(instance, options.get("constraints", ())).objective
    monkeypatch.setattr(f"obop.{place}", fail)
    result = obop.solve(instance, certificate=True, **options)
    assert result.lower_bound - 1e-9 <= optimum <= result.objective + 1e-9 and "Memory ran out" in result.notices[0]
    assert obop.verify(instance, result.certificate) and obop.load_result(obop.to_dict(result)) == result


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_a_resource_limit_leaves_an_order_and_a_bound(tmp_path):
    np.savetxt(tmp_path / "large.csv", hard_instance(150).matrix, "%.1f", ",")
    code = (
        "import resource, sys, psutil, pyomo.environ, obop.cli.commands, obop.cli.main\n"
        "resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 700_000_000,) * 2)\n"
        "obop.cli.main.run()"
    )
    command = [sys.executable, "-c", code, "solve", tmp_path / "large.csv", "--formulation", "linear", "--json"]
    record = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert record["status"] == "feasible" and record["buckets"] and "a MIP of" in record["notices"][0]
