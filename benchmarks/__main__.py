"""`make bench`, or `python -m benchmarks speed noise` for some: rewrite docs/benchmarks.md.

The README's figures then follow from its tables.
"""

import sys
import time
from importlib import import_module

from benchmarks import headlines
from benchmarks.page import write_section

STUDIES = (
    "speed",
    "simulation",
    "errors",
    "tomography",
    "single_copy",
    "witness",
    "many_qubit_counts",
    "schur",
    "moments",
    "noise",
    "references",
    "layouts",
    "survey",
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(STUDIES):
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose from {', '.join(STUDIES)}.")
    for name in sys.argv[1:] or STUDIES:
        start = time.perf_counter()
        text = import_module(f"benchmarks.{name}").study()
        write_section(name, text)
        print(f"{text}\n\n{name}: {time.perf_counter() - start:.0f} s\n", flush=True)
    headlines.write()
