"""Features from the layers of a pretrained wav2vec 2.0 model. Only its safetensors are read, and none of its code."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fenone.base.errors import FenoneError, UsageError
from fenone.features.options import EncoderOptions

# Those with a stack of convolutions on the samples, and transformer layers above it.
_FAMILY = ("wav2vec2", "hubert", "wavlm", "data2vec-audio", "unispeech", "unispeech-sat")
_FRAMING = EncoderOptions.framing
_RATE, _SIZE, _SHIFT = _FRAMING.sample_frequency, _FRAMING.window_size, _FRAMING.window_shift
_PREPROCESSOR = "preprocessor_config.json"
_REMEDY = "Give a hub name such as facebook/wav2vec2-base-960h, or a folder with config.json and model.safetensors"

_loaded: dict[tuple[str, int], "Encoder"] = {}
_loading = threading.Lock()


def _transformers() -> Any:
    try:
        import transformers
    except ImportError as error:
        remedy = "Run utils/setup_env.sh encoder, or pip install 'fenone[encoder]'"
        raise FenoneError("a pretrained encoder needs the package transformers", remedy=remedy) from error
    return transformers


@contextmanager
def _quiet() -> Iterator[None]:
    """transformers would report every weight of the layers that are left out."""
    logging = _transformers().utils.logging
    level, bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield
    finally:
        logging.set_verbosity(level)
        if bars:
            logging.enable_progress_bar()


@contextmanager
def _reading(name: str) -> Iterator[None]:
    with _quiet():
        try:
            yield
        except (FenoneError, MemoryError):
            raise
        except Exception as error:  # the hub, safetensors and transformers each have kinds of their own
            cause = f"the encoder cannot be loaded ({' '.join(str(error).split())[:300]})"
            raise FenoneError(cause, name, remedy=_REMEDY) from error


def _read_json(name: str, file: str) -> dict[str, Any] | None:
    path = _transformers().utils.cached_file(name, file, _raise_exceptions_for_missing_entries=False)
    return dict(json.loads(Path(path).read_bytes())) if path else None


def _checked_config(name: str, depth: int) -> Any:
    if (stated := _read_json(name, "config.json")) is None:
        raise FenoneError("it has no config.json", name, remedy=_REMEDY)
    if (kind := stated.get("model_type")) not in _FAMILY:
        raise FenoneError(f"it is a model of type {kind}", name, remedy=f"Give one of {', '.join(_FAMILY)}")
    # These name code or other weights to load.
    for field in ("auto_map", "transformers_weights", "quantization_config", "adapter_attn_dim"):
        stated.pop(field, None)
    stated = {field: value for field, value in stated.items() if "_implementation" not in field}
    config = _transformers().CONFIG_MAPPING[kind].from_dict(stated)
    if depth > config.num_hidden_layers:
        raise UsageError(f"it has no layer {depth}", name, remedy=f"Give --layers up to {config.num_hidden_layers}")
    size, shift = 1, 1
    for kernel, stride in zip(config.conv_kernel, config.conv_stride, strict=True):
        size, shift = size + (kernel - 1) * shift, shift * stride
    if (size, shift) != (_SIZE, _SHIFT):
        cause = f"its frames have {size} samples and are {shift} apart"
        raise FenoneError(cause, name, remedy="Give a model with the usual frames of 25 ms, 20 ms apart")
    config.num_hidden_layers, config.add_adapter = depth, False
    return config


class Encoder:
    """A model up to layer `depth`. Threads share it."""

    def __init__(self, name: str, depth: int) -> None:
        import torch

        with _reading(name):
            config = _checked_config(name, depth)
            self._preprocessor = _read_json(name, _PREPROCESSOR) or {}
            self._model, found = _transformers().AutoModel.from_pretrained(
                name,
                config=config,
                use_safetensors=True,
                trust_remote_code=False,
                dtype=torch.float32,
                output_loading_info=True,
            )
        if missing := sorted(key for key in found["missing_keys"] if key != "masked_spec_embed"):
            raise FenoneError(f"{len(missing)} of its weights are missing, such as {missing[0]}", name, remedy=_REMEDY)
        if (rate := self._preprocessor.get("sampling_rate", 16000)) != _RATE:
            raise FenoneError(f"it is for audio at {rate} Hz", name, remedy="Give a model for 16,000 Hz")
        self._model.eval()
        self._heard = threading.local()
        for layer in self._model.encoder.layers:
            layer.register_forward_hook(self._note)

    def _note(self, layer: object, inputs: object, output: Any) -> None:
        self._heard.layers.append((output[0] if isinstance(output, tuple) else output)[0].numpy())

    @property
    def width(self) -> int:
        return int(self._model.config.hidden_size)

    def __call__(self, samples: np.ndarray, layers: tuple[int, ...]) -> np.ndarray:
        """Those layers' outputs side by side, for samples on the 16-bit scale."""
        import torch

        wave = samples.astype(np.float32) / np.float32(32768)
        if self._preprocessor.get("do_normalize", True):
            wave = (wave - wave.mean()) / np.sqrt(wave.var() + np.float32(1e-7))
        self._heard.layers = []
        with torch.inference_mode():
            self._model(torch.from_numpy(wave)[None])
        return np.hstack([self._heard.layers[number - 1] for number in layers])

    def save(self, directory: Path) -> None:
        with _quiet():
            self._model.save_pretrained(directory)
        (directory / _PREPROCESSOR).write_text(json.dumps(self._preprocessor, indent=1))


def load_encoder(options: EncoderOptions) -> Encoder:
    key = options.encoder, max(options.layers)
    with _loading:
        if key not in _loaded:
            _loaded[key] = Encoder(*key)
        return _loaded[key]


class Chunker:
    """Encodes audio as it comes, a chunk at a time with context on both sides. Blocks make no difference to it."""

    def __init__(self, options: EncoderOptions) -> None:
        self._options, self._encoder = options, load_encoder(options)
        rate = _RATE / _SHIFT
        self._chunk, self._context = round(options.chunk_length * rate), round(options.chunk_context * rate)
        self._held, self._before = np.zeros(0, np.float32), 0  # so many frames of what is held are done

    def feed(self, samples: np.ndarray, last: bool) -> np.ndarray:
        size, shift, layers = _SIZE, _SHIFT, self._options.layers
        held = np.concatenate((self._held, samples)) if len(self._held) else samples
        parts = [np.zeros((0, len(layers) * self._encoder.width), np.float32)]
        while (frames := (len(held) - size) // shift + 1) > (reach := self._before + self._chunk + self._context):
            encoded = self._encoder(held[: (reach - 1) * shift + size], layers)
            parts.append(encoded[self._before : self._before + self._chunk])
            dropped = max(self._before + self._chunk - self._context, 0)
            held, self._before = held[dropped * shift :], self._before + self._chunk - dropped
        if last and frames > self._before:
            parts.append(self._encoder(held, layers)[self._before :])
            self._before = frames
        self._held = held
        return np.concatenate(parts)
