"""Feature options, with Kaldi's names and defaults."""

import math

from fenone.base.errors import UsageError
from fenone.base.records import Options, flag, option, record

WINDOWS = ("povey", "hamming", "hanning", "sine", "rectangular", "blackman")


@record
class FrontendOptions(Options):
    """What MFCC, filterbank and PLP features share."""

    sample_frequency: float = option(16000.0, "Sample rate in Hz; other audio is resampled", least=1)
    frame_length: float = option(25.0, "Window length in milliseconds")
    frame_shift: float = option(10.0, "Time between frames in milliseconds")
    dither: float = option(1.0, "Deviation of added noise, seeded by the utterance id; 0 for none", least=0)
    preemphasis_coefficient: float = option(0.97, "Pre-emphasis coefficient", least=0)
    remove_dc_offset: bool = option(True, "Subtract each frame's mean")
    window_type: str = option("povey", f"One of {', '.join(WINDOWS)}", choices=WINDOWS)
    blackman_coeff: float = option(0.42, "Constant of the Blackman window")
    round_to_power_of_two: bool = option(True, "Pad the window to a power of two for the FFT")
    snip_edges: bool = option(True, "Keep only whole frames; if false, reflect the audio at its ends")
    allow_downsample: bool = option(True, "Resample audio of a higher rate")
    allow_upsample: bool = option(True, "Resample audio of a lower rate")
    num_mel_bins: int = option(23, "Number of triangular mel filters", least=3)
    low_freq: float = option(20.0, "Lower edge of the filters in Hz", least=0)
    high_freq: float = option(0.0, "Upper edge in Hz; zero or less counts from half the sample rate")
    vtln_warp: float = option(1.0, "Vocal tract length warp factor", least=0.1)
    vtln_low: float = option(100.0, "Lower knee of the warping function in Hz")
    vtln_high: float = option(-500.0, "Upper knee in Hz; if negative, from half the sample rate")
    use_energy: bool = option(True, "Use log energy: in place of C0, or as an extra filterbank column")
    energy_floor: float = option(0.0, "Least energy", least=0)
    raw_energy: bool = option(True, "Measure energy before pre-emphasis and windowing")
    htk_compat: bool = option(False, "Put energy or C0 last, as HTK does")

    @property
    def framing(self) -> "FrontendOptions":
        """Options with the rate and the frames of these features, which every front end has."""
        return self

    @property
    def dimension(self) -> int:
        return getattr(self, "num_ceps", self.num_mel_bins + self.use_energy)

    @property
    def window_size(self) -> int:
        return int(self.sample_frequency * 0.001 * self.frame_length + 1e-6)

    @property
    def window_shift(self) -> int:
        return int(self.sample_frequency * 0.001 * self.frame_shift + 1e-6)

    @property
    def fft_size(self) -> int:
        return 1 << (self.window_size - 1).bit_length() if self.round_to_power_of_two else self.window_size

    @property
    def top_frequency(self) -> float:
        return self.high_freq if self.high_freq > 0 else self.sample_frequency / 2 + self.high_freq

    def __post_init__(self) -> None:
        super().__post_init__()
        if endless := [name for name, value in vars(self).items() if value in (math.inf, -math.inf)]:
            raise UsageError(f"{flag(endless[0])} is infinite", remedy="Give a number")
        if self.preemphasis_coefficient > 1:
            raise UsageError(f"--preemphasis-coefficient is {self.preemphasis_coefficient}", remedy="Give 0 to 1")
        if not (0 < self.frame_length < 1e4 and 0 < self.frame_shift < 1e4 and self.sample_frequency < 1e7):
            raise UsageError(
                "--frame-length, --frame-shift or --sample-frequency is out of range", remedy="Give milliseconds and Hz"
            )
        if self.window_size < 2 or self.window_shift < 1:
            raise UsageError("--frame-length or --frame-shift is under a sample", remedy="Give milliseconds")
        if not self.low_freq < self.top_frequency <= self.sample_frequency / 2:
            cause = f"the filters would run from {self.low_freq:g} to {self.top_frequency:g} Hz"
            raise UsageError(cause, remedy="Keep --low-freq < --high-freq <= half of --sample-frequency")


@record
class FbankOptions(FrontendOptions):
    use_energy: bool = option(False, "Add a column of log energy")
    use_log_fbank: bool = option(True, "Take the logarithm of the filters' outputs")
    use_power: bool = option(True, "Filter the power spectrum; if false, the magnitude")


@record
class MfccOptions(FrontendOptions):
    num_ceps: int = option(13, "Number of cepstra, with C0", least=1)
    cepstral_lifter: float = option(22.0, "Liftering constant; 0 for none", least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.num_ceps > self.num_mel_bins:
            raise UsageError("--num-ceps is more than --num-mel-bins", remedy="Lower it, or add filters")


@record
class PlpOptions(FrontendOptions):
    num_ceps: int = option(13, "Number of cepstra, with C0", least=1)
    cepstral_lifter: float = option(22.0, "Liftering constant; 0 for none", least=0)
    lpc_order: int = option(12, "Order of the linear prediction", least=1)
    compress_factor: float = option(0.33333, "Power that turns intensity into loudness")
    cepstral_scale: float = option(1.0, "Factor on the cepstra")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.num_ceps > self.lpc_order + 1:
            raise UsageError("--num-ceps is more than --lpc-order + 1", remedy="Lower it, or raise the order")


@record
class EncoderOptions(Options):
    encoder: str = option("facebook/wav2vec2-base-960h", "A wav2vec 2.0 family model: its hub name, or a folder")
    layers: tuple[int, ...] = option((6, 8), "Transformer layers whose outputs are joined, from 1")
    chunk_length: float = option(16.0, "Longer audio is encoded so many seconds at a time", least=0.02)
    chunk_context: float = option(2.0, "Seconds on each side of a chunk that the encoder also hears", least=0)

    # The whole family has these frames, which are every other one of the other features'.
    framing = FrontendOptions(frame_shift=20.0, dither=0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "layers", tuple(self.layers))  # JSON has a list
        if min(self.layers, default=0) < 1:
            raise UsageError("--layers is empty or below 1", remedy="Give whole numbers from 1, such as 6,8")
        if self.chunk_length + 2 * self.chunk_context > 120:
            raise UsageError("a chunk and its context are too long for attention", remedy="Keep them within 120 s")
        if not self.encoder:
            raise UsageError("--encoder is empty", remedy="Give a hub name or a folder")


@record
class JoinedOptions:
    """Several kinds of features of the same frames, side by side."""

    parts: tuple[FrontendOptions, ...]

    def __post_init__(self) -> None:
        frames = {(each.sample_frequency, each.window_size, each.window_shift, each.snip_edges) for each in self.parts}
        if len(frames) != 1:
            remedy = "Make all with the same --sample-frequency, --frame-length, --frame-shift and --snip-edges"
            raise UsageError("the features to be joined differ in their frames", remedy=remedy)

    @property
    def framing(self) -> FrontendOptions:
        return self.parts[0]


Frontend = FrontendOptions | EncoderOptions | JoinedOptions
FRONTENDS: dict[str, type[Frontend]] = {
    "mfcc": MfccOptions,
    "fbank": FbankOptions,
    "plp": PlpOptions,
    "encoder": EncoderOptions,
    "joined": JoinedOptions,
}


@record
class AudioOptions(Options):
    channel: int = option(-1, "Channel to use, from 0; -1 takes the only one, or the first", least=-1)
    min_duration: float = option(0.0, "Skip utterances shorter than this many seconds", least=0)


@record
class CmvnOptions(Options):
    norm_means: bool = option(True, "Subtract the mean")
    norm_vars: bool = option(False, "Divide by the standard deviation")

    def __post_init__(self) -> None:
        if self.norm_vars and not self.norm_means:
            raise UsageError("--norm-vars needs the means normalised too", remedy="Set --norm-means=true")


@record
class DeltaOptions(Options):
    delta_order: int = option(2, "Number of derivatives to append", least=0)
    delta_window: int = option(2, "Frames on each side that a derivative looks at", least=1)


@record
class SpliceOptions(Options):
    left_context: int = option(4, "Earlier frames to join to each frame", least=0)
    right_context: int = option(4, "Later frames to join to each frame", least=0)
