"""The tutorial's commands as written, on synthetic Hindi with punctuation and no lexicon."""

import json
import re
import sys

import numpy as np
from support import ROOT, run

from fenone.io.textgrid import read_textgrid


def test_the_tutorial_leads_from_recordings_in_another_script_to_textgrids(tmp_path):
    run(sys.executable, ROOT / "tests/synthetic_corpus.py", tmp_path, 4)
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    printed = "".join(run("bash", "-euc", block, cwd=tmp_path).stdout for block in blocks)
    assert "Survey of corpus" in printed and re.search(r"^tri +\d", printed, re.MULTILINE)
    truth, missed, errors = json.loads((tmp_path / "starts.json").read_text()), 0, []
    heard = [line.split() for line in printed.splitlines() if re.match(r"\w+-वाक्य_\d \D", line)]
    for words, name in zip(heard, sorted(truth), strict=True):
        spoken, starts = zip(*truth[name], strict=True)
        tiers = read_textgrid(tmp_path / f"aligned/{name}.TextGrid").tiers
        marked = [each for each in tiers[0].intervals if each.text]
        assert [tier.name for tier in tiers] == ["words", "phones"] and tuple(each.text for each in marked) == spoken
        errors += [abs(each.start - start) for each, start in zip(marked, starts, strict=True)]
        missed += len({*spoken} - {*words})
    assert missed <= 0.2 * len(errors) and np.median(errors) < 0.03
    assert len(list((tmp_path / "subtitles").rglob("*.srt"))) == len(truth)
