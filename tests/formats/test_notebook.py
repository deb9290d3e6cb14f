"""Plots in a real Jupyter kernel."""

import base64
import pickle
from pathlib import Path

import pytest
from jupyter_client.manager import start_new_kernel

import obop


@pytest.fixture
def cell(tmp_path, monkeypatch):
    """Runs code, and returns what each of its outputs holds."""
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    manager, client = start_new_kernel(cwd=tmp_path)

    def run(code):
        messages = []
        reply = client.execute_interactive(code, output_hook=messages.append, timeout=120)
        assert reply["content"]["status"] == "ok", reply["content"]
        return [message["content"]["data"] for message in messages if "data" in message["content"]]

    yield run
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def test_every_plot_shows_once_with_and_without_the_magic(cell, tmp_path):
    instance = obop.read(Path(__file__).parents[2] / "examples/lunch.txt")
    result = obop.solve(instance, obop.Count(obop.Group("first", instance.names[:2]), 1, prefix=1))
    study = obop.compare([instance], ["borda", "pivot"], seeds=1, workers=1)
    arguments = {
        **dict.fromkeys(("plot_tiers", "plot_progress", "plot_shares"), (result,)),
        **dict.fromkeys(("plot_gaps", "plot_profiles", "plot_ranks", "plot_convergence", "plot_targets"), (study,)),
        "plot_matrix": (result, instance),
        "plot_sweep": (obop.sweep(instance, "buckets"),),
        "plot_mixture": (obop.mixture(instance, 1),),
    }
    (tmp_path / "arguments").write_bytes(pickle.dumps(arguments))
    cell("import obop, pathlib, pickle; arguments = pickle.loads(pathlib.Path('arguments').read_bytes())")
    for setting in ("pass", "%matplotlib inline"):
        cell(setting)
        for name in (name for name in obop.__all__ if name.startswith("plot_")):
            (output,) = cell(f"obop.{name}(*arguments[{name!r}])")
            assert base64.b64decode(output["image/png"]).startswith(b"\x89PNG")
        assert cell("figure = obop.plot_tiers(*arguments['plot_tiers'])") == []
