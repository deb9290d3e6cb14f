"""The instance that the paper left open, and five larger PrefLib files."""

import tempfile
import time
from pathlib import Path

from common import options, table, write_page

import obop

TIME_LIMITS = {
    "legacy/00010-00000050.soi": 600,
    "preflib/00045-00000005.soi": 120,
    "preflib/00048-00000461.soi": 120,
    "preflib/00041-00000001.soc": 300,
    "preflib/00010-00000001.soi": 300,
    "preflib/00044-00000001.soi": 300,
}


def main() -> None:
    given = options(__doc__)
    lines = []
    for file, limit in TIME_LIMITS.items():
        if not (given.data / file).is_file():
            continue
        instance = obop.read(given.data / file)
        result = obop.solve(instance, time_limit=limit, certificate=True)
        with tempfile.TemporaryDirectory() as folder:
            result.certificate.save(path := Path(folder, "proof.json"))
            started = time.perf_counter()
            verdict = obop.verify(instance, path)
            check = f"{time.perf_counter() - started:.0f} s, {path.stat().st_size / 1e6:.0f} MB"
        shown = "optimal" if verdict.optimal else f"bound {float(verdict.lower_bound or 0):.3f}" if verdict else "fails"
        status = "optimal" if result.status == "optimal" else f"gap {100 * (result.gap or 0):.4f} %"
        lines.append(
            (
                f"`{Path(file).name}`",
                instance.size,
                limit,
                f"{result.objective:.6f}",
                status,
                f"{result.seconds:.1f}",
                shown,
                check,
            )
        )
        print(*lines[-1], result.stages, flush=True)
    write_page(
        given.out,
        "Large and open instances",
        "DATA",
        "One default solve of each; its certificate is then written, read back and checked. The first file is "
        "ED-10-50, "
        "which the paper left open after two days. Its time is in-sample: 52 of the inequalities were found on it.",
        table(
            ("File", "Items", "Limit (s)", "Objective", "Result", "Seconds", "The certificate shows", "Check"), lines
        ),
    )


if __name__ == "__main__":
    main()
