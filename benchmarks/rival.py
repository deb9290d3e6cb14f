"""Run a rival package on a PrefLib file without ties, in that package's own Python environment."""

import json
import os
import re
import signal
import subprocess
from pathlib import Path
from typing import Any


def run_rival(python: str, script: str, path: Path, items: int, cap: float) -> dict[str, Any] | None:
    """What the script in `rivals/` prints, or None if it takes longer than `cap` seconds."""
    lines = path.read_text(encoding="utf-8").splitlines()
    body = [line for line in lines if not line.startswith("#")] if lines[0].startswith("#") else lines[items + 2 :]
    numbers = [list(map(int, re.findall(r"\d+", line))) for line in body if line.strip()]
    task = {
        "items": items,
        "weights": [row[0] for row in numbers],
        "rankings": [[n - 1 for n in row[1:]] for row in numbers],
    }
    command = [python, str(Path(__file__).parent / "rivals" / script)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as run:
        try:
            return dict(json.loads(run.communicate(json.dumps(task), cap)[0].splitlines()[-1]))
        except subprocess.TimeoutExpired:
            os.killpg(run.pid, signal.SIGKILL)  # with the solver that it started
            return None
