"""Compare a call from Python with the Rust library, on a chain of 1000 states.

Run it with ``python overhead.py PATH/TO/ph-adapt``, both built for release. The library's time is
the `seconds` of the command's summary, which leaves out starting, reading and writing.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import ph_adapt as ph

ROUNDS = 41
CHAIN = """
system = { model = "mass-spring-chain", size = 500 }
simulation = { t_end = 400 }
input = [{ kind = "sine", amplitude = 1, frequency = 0.1 }]
"""


def main(command: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "chain.toml")
        path.write_text(CHAIN)
        system, sine = ph.load(path).system, ph.Signal.sine(frequency=0.1)
        for threads in (1, 2):
            library, call, inside = [], [], []
            # In turns, so that both meet the same load.
            for _ in range(ROUNDS):
                run = [command, "run", str(path), "--json", "--threads", str(threads)]
                summary = json.loads(subprocess.check_output(run))
                start = time.perf_counter()
                result = ph.solve(system, t_end=400, u=[sine, None], threads=threads)
                call.append(time.perf_counter() - start)
                if result.estimated_error != summary["estimated_error"]:
                    sys.exit("the command and the package gave different results")
                library.append(summary["seconds"])
                inside.append(call[-1] / result.seconds)
            print(
                f"{threads} thread(s), best of {ROUNDS}: library {1e3 * min(library):.2f} ms, "
                f"call {1e3 * min(call):.2f} ms, ratio {min(call) / min(library):.3f}; "
                f"median of a call over the solve inside it {statistics.median(inside):.3f}"
            )


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "ph-adapt")
