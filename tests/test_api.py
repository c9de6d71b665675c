import re

import numpy as np
import pytest
from support import ROOT

import fenone


def test_the_documented_names_are_the_exported_ones():
    documented = re.findall(r"^\| `(\w+)", (ROOT / "docs/api.md").read_text().split("\n## ")[0], re.MULTILINE)
    assert sorted(documented) == sorted(fenone.__all__)
    assert all(hasattr(fenone, name) for name in documented) and not hasattr(fenone, "Decoder")


def test_the_documented_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.DOTALL)[1]
    with pytest.raises(fenone.FenoneError, match=r"feats\.scp"):
        exec(example)
    with fenone.write_table("ark,scp:feats.ark,data/dev/feats.scp") as write:
        write("one", np.ones((150, 3), np.float32))
    exec(example)
    assert [(key, each.shape) for key, each in fenone.read_table("scp:short.scp")] == [("one", (100, 3))]
