"""Features of a pretrained encoder. The models here are tiny, with random weights."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from inprocess import call, put, refused
from tone_corpus import speak

from fenone import Recognizer
from fenone.base.errors import FenoneError
from fenone.features.encoder import Chunker
from fenone.features.frontend import compute_features
from fenone.features.options import CmvnOptions, EncoderOptions, FbankOptions
from fenone.features.pipeline import Pipeline
from fenone.hmm.hmms import enters_phone, later_frame
from fenone.io.objects import read_matrix
from fenone.io.tables import read_objects
from fenone.recognizer.sound import hear
from fenone.system.retiming import fitted

transformers = pytest.importorskip("transformers")

SOUND = (speak([0, 1, 0], np.random.default_rng(0)) * 32768).astype(np.float32)
SMALL = "--layers=1", "--width=32", "--stride=1", "--batch-frames=100", "--learning-rate=0.01", "--keep=last", "--nj=1"


def tiny(folder, kind="wav2vec2", **changes):
    sizes = {"hidden_size": 16, "num_hidden_layers": 3, "num_attention_heads": 2, "intermediate_size": 16}
    sizes |= {"conv_dim": [16] * 7, "num_conv_pos_embeddings": 4, "num_conv_pos_embedding_groups": 2}
    torch.manual_seed(0)
    model = transformers.AutoModel.from_config(transformers.CONFIG_MAPPING[kind](**sizes | changes)).eval()
    model.save_pretrained(folder)
    return model


@pytest.fixture(scope="module")
def encoder(tmp_path_factory):
    tiny(folder := tmp_path_factory.mktemp("encoder"), feat_extract_norm="layer")
    return folder


@pytest.mark.parametrize(("kind", "changes"), [("wav2vec2", {}), ("wavlm", {"do_stable_layer_norm": True})])
def test_layers_are_the_whole_models_hidden_states(tmp_path, kind, changes):
    model = tiny(tmp_path, kind, **changes)
    heard = transformers.Wav2Vec2FeatureExtractor()(SOUND / 32768, sampling_rate=16000, return_tensors="pt")
    with torch.no_grad():
        states = model(**heard, output_hidden_states=True).hidden_states
    found = compute_features(SOUND, EncoderOptions(str(tmp_path), (2, 1)))
    np.testing.assert_allclose(found, torch.cat((states[2][0], states[1][0]), 1), atol=1e-4)


@settings(max_examples=15)
@given(st.integers(0, 12000), st.integers(1, 9), st.integers(0, 12), st.integers(200, 5000))
def test_chunks_give_each_frame_once_whatever_the_blocks(encoder, length, chunk, context, block):
    options, sound = EncoderOptions(str(encoder), (1,), chunk / 50, context / 50), SOUND[:length]
    chunker, whole = Chunker(options), compute_features(sound, options)
    parts = [chunker.feed(sound[start : start + block], False) for start in range(0, length, block)]
    np.testing.assert_array_equal(np.vstack([*parts, chunker.feed(sound[:0], True)]), whole)
    assert len(whole) == len(compute_features(sound, FbankOptions())[::2])


def test_a_chunk_is_the_middle_of_what_its_stretch_gives_alone(encoder):
    chunked = EncoderOptions(str(encoder), (1,), 0.2, 0.1)
    alone = compute_features(SOUND[15 * 320 : 34 * 320 + 400], EncoderOptions(str(encoder), (1,)))
    np.testing.assert_array_equal(compute_features(SOUND, chunked)[20:30], alone[5:15])
    frames = hear(SOUND / 32768, chunked, 16000).frames
    np.testing.assert_allclose(frames.features, compute_features(SOUND, chunked), atol=1e-5)
    np.testing.assert_allclose(np.diff(frames.spans[1:, 0]), 0.02)


@given(st.lists(st.integers(3, 9), min_size=1, max_size=12))
def test_an_alignment_keeps_its_phones_and_their_times_at_20_ms(lengths):
    labels = np.concatenate([[2 * n + 1] + [2 * n + 2] * (length - 1) for n, length in enumerate(lengths)])
    fine, coarse = (Pipeline(each, 1, CmvnOptions()) for each in (FbankOptions(), EncoderOptions()))
    found = fitted("u", labels, len(labels[::2]), fine, coarse, Path())
    assert later_frame(found).tolist() == later_frame(labels[::2]).tolist()
    assert found[enters_phone(found)].tolist() == labels[enters_phone(labels)].tolist()
    back = fitted("u", found, len(labels), coarse, fine, Path())
    assert np.abs(np.flatnonzero(enters_phone(back)) - np.flatnonzero(enters_phone(labels))).max() <= 1
    with pytest.raises(FenoneError, match="frames here"):
        fitted("u", labels, len(labels) // 2 + 5, fine, coarse, Path())


def test_only_safetensors_of_the_family_are_loaded_and_no_code_is_run(tone_copy, encoder):
    def computed(name, *options, status=1):
        return refused("compute-encoder-feats", "--encoder", name, *options, "scp:data/wav.scp", "ark:x", status=status)

    def changed(name, **fields):
        config = Path(shutil.copytree(encoder, name)) / "config.json"
        put(config, json.dumps(json.loads(config.read_text()) | fields))
        return name

    put(Path(changed("code", auto_map={"AutoModel": "own.Model", "AutoConfig": "own.Config"})) / "own.py", "1 / 0")
    assert "12 utterances done" in computed("code", "--layers=1,3", status=0)
    assert {matrix.shape[1] for _, matrix in read_objects("ark:x", read_matrix)} == {32}
    torch.save(tiny("pickled").state_dict(), "pickled/pytorch_model.bin")
    Path("pickled/model.safetensors").unlink()
    assert "model.safetensors" in computed("pickled", "--layers=1")
    assert "of type bert" in computed(changed("bert", model_type="bert"))
    assert "are missing" in computed(changed("deeper", num_hidden_layers=4), "--layers=4")
    assert "640 apart" in computed(changed("slow", conv_stride=[10, 2, 2, 2, 2, 2, 2]), "--layers=1")
    assert "no layer 8" in computed(encoder, status=2)
    assert "no such folder" in computed("./nothing")


def test_every_method_trains_on_it_and_an_export_carries_it(tone_copy, tone_model, encoder):
    shutil.copytree(encoder, "encoder")
    call("copy-without-feats", "data", "coded")
    call("make-encoder", "--nj=2", "--encoder=encoder", "--layers=1,2", "coded")
    call("make-cmvn", "coded")
    assert Path("coded/frame_shift").read_text() == "0.02\n"
    call("train-hybrid", *SMALL, "--epochs=25", "coded", "lang", "mono", "hybrid")
    call("grow-tree", "--nj=1", "--min-count=5", "coded", "lang", "hybrid", "mono", "tree")
    call("train-dnnvq", *SMALL, "--epochs=1", "--schedule=one-cycle", "--prototypes=8", "coded", "lang", "mono", "vq")
    call("grow-baseforms", "--nj=1", "--min-segments=2", "coded", "lang", "mono", "vq", "grown")
    call("train-detector", *SMALL, "--epochs=1", "coded", "mono", "detector")
    call("prepare-label-lang", "lang", "labels")
    call("train-end-to-end", *SMALL, "--epochs=1", "coded", "labels", "hmm_map")

    call("align-si", "--nj=1", "coded", "lang", "hybrid", "ali")
    starts = []
    for data, ali in (("data", "mono"), ("coded", "ali")):
        call("get-train-ctm", data, "lang", ali, f"{ali}_ctm")
        starts.append([float(line.split()[2]) for line in Path(f"{ali}_ctm/ctm").read_text().splitlines()])
    assert np.median(np.abs(np.subtract(*starts))) <= 0.02

    call("export", "--lang=lang", "--data=coded", "hybrid", "model")
    shutil.rmtree("encoder")
    recognizer, sound = Recognizer.load(Path("model").rename("moved")), SOUND / 32768
    assert not any(str(tone_copy).encode() in path.read_bytes() for path in Path("moved").rglob("*.*"))
    assert recognizer.transcribe(sound, 16000).words
    ours, theirs = (each.align(sound, "LÓ HÍ LÓ", 16000).words for each in (recognizer, Recognizer.load(tone_model)))
    np.testing.assert_allclose([word.end for word in ours], [word.end for word in theirs], atol=0.06)
    with pytest.raises(FenoneError, match="cannot stream"):
        recognizer.stream(16000)
