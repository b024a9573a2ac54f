"""The manual's notebook runs, is right, and holds nothing of one machine."""

import json
import math
import re
from pathlib import Path

NOTEBOOK = Path(__file__).parents[1] / "docs" / "how-to" / "other-traces.ipynb"
CELLS = [c for c in json.loads(NOTEBOOK.read_text("utf-8"))["cells"] if c["cell_type"] == "code"]


def test_stored_outputs_are_clean():
    for cell in CELLS:
        assert cell["outputs"]
        for output in cell["outputs"]:
            assert output["output_type"] != "error"
            assert output.get("name") != "stderr"
            text = "".join(output.get("text") or output["data"]["text/plain"])
            assert not re.search(r"(^|[\s'\"])(/\w+/|[A-Z]:\\)", text)


def test_the_intervals_of_the_recipes_hold_the_closed_forms():
    code = "\n".join("".join(cell["source"]) for cell in CELLS)
    assert "risk = 0.05" in code
    exec(code.replace("risk = 0.05", "risk = 1e-7"), found := {})
    for name, truth, width in (("phase", math.pi / 4, 0.07), ("weak", 1 + math.sqrt(2), 0.4)):
        low, high = found[name]
        assert low < truth < high < low + width
    assert (1 - math.sqrt(2)) / 4 in found["q"]["1", "-"].real
    assert 0.6**3 / 4 in found["spanning"].imag
    assert found["q"]["1", "-"].real.high < 0 < found["spanning"].imag.low
    assert 0 in found["coplanar"].imag
