"""Options of networks, their training and where it runs."""

import re

from fenone.base.errors import UsageError
from fenone.base.records import Options, flag, option, record


def _below_one(options: Options, *names: str) -> None:
    for name in names:
        if (value := getattr(options, name)) >= 1:
            raise UsageError(f"{flag(name)} is {value}", remedy="Give a share below 1, such as 0.1")


@record
class NetworkOptions(Options):
    network: str = option("tdnn", "mlp, tdnn, blstm or brnn", choices=("mlp", "tdnn", "blstm", "brnn"))
    layers: int = option(5, "Number of hidden layers", least=1)
    width: int = option(256, "Units in a layer; in a recurrent one, in each direction", least=1)
    left_context: int = option(2, "Earlier frames joined to each input frame", least=0)
    right_context: int = option(2, "Later frames joined to each input frame", least=0)
    stride: int = option(3, "The network steps over this many frames; each epoch draws where it starts", least=1)
    dilations: tuple[int, ...] = option((1,), "Steps that each TDNN layer looks back and ahead; the last repeats")
    activation: str = option("relu", "Of an MLP or a TDNN: relu or sigmoid", choices=("relu", "sigmoid"))
    batch_norm: bool = option(False, "Normalise an MLP's layers over the batch")
    dropout: float = option(0.0, "Share of units that are off, for a whole utterance or frame", least=0)

    @property
    def layer_dilations(self) -> tuple[int, ...]:
        return (self.dilations + self.dilations[-1:] * self.layers)[: self.layers]

    def __post_init__(self) -> None:
        super().__post_init__()
        _below_one(self, "dropout")
        if min(self.dilations, default=0) < 1:
            raise UsageError("--dilations is empty or below 1", remedy="Give whole numbers from 1, such as 1,1,2")
        if self.batch_norm and self.network != "mlp":
            raise UsageError(f"a {self.network} has no --batch-norm", remedy="Set it to false, or --network to mlp")


@record
class FitOptions(Options):
    epochs: int = option(20, "Most passes over the data", least=1)
    batch_frames: int = option(2000, "Frames in a batch, counted before the stride", least=2)
    batch_utterances: int = option(0, "Utterances in a batch, in place of --batch-frames; 0 for that", least=0)
    batch_order: str = option("random", "random, or sorted: shortest first", choices=("random", "sorted"))
    buffer_frames: int = option(1_000_000, "Frames that are read and shuffled together", least=1)
    buffer_growth: float = option(1.0, "Each epoch's buffers are this many times the last one's, to 100 times", least=1)
    optimizer: str = option(
        "adam", "adam, sgd with momentum 0.9, or muon, which suits larger batches", choices=("adam", "sgd", "muon")
    )
    schedule: str = option(
        "one-cycle",
        "one-cycle, exponential, or halving after an epoch that does not improve on dev",
        choices=("one-cycle", "exponential", "halving"),
    )
    learning_rate: float = option(0.002, "The first or highest learning rate", least=1e-12)
    final_rate: float = option(0.01, "The last rate as a share of that; halving stops below it", least=1e-12)
    weight_decay: float = option(0.0, "Decay of the weight matrices, times the learning rate", least=0)
    clip: float = option(5.0, "Largest norm of the gradient of the loss per frame; 0 for no limit", least=0)
    keep: str = option("best", "The epoch to keep: last, or best on dev", choices=("best", "last"))
    average: int = option(1, "With --keep last, keep the mean of the weights of so many last epochs", least=1)
    seed: int = option(0, "Seed of the first weights, the order of the data and its augmentation", least=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.average > 1 and (self.keep != "last" or self.schedule == "halving"):
            remedy = "Give --keep last, and another schedule than halving"
            raise UsageError("--average needs to know which epochs are the last", remedy=remedy)


@record
class AugmentOptions(Options):
    speed: float = option(0.0, "Play up to this share faster or slower: time and frequency change together", least=0)
    tempo: float = option(0.0, "Stretch time alone by up to this share", least=0)
    warp: float = option(0.0, "Stretch a filterbank's frequencies alone by up to this share", least=0)
    frequency_masks: int = option(0, "SpecAugment: masked bands in an utterance", least=0)
    frequency_mask_width: int = option(8, "Most columns in such a band", least=1)
    time_masks: float = option(0.0, "SpecAugment: masked stretches in 100 frames", least=0)
    time_mask_width: int = option(10, "Most frames in such a stretch", least=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        _below_one(self, "speed", "tempo", "warp")


@record
class DeviceOptions(Options):
    device: str = option("cpu", "Where to train: cpu, cuda, cuda:N or mps")
    processes: int = option(1, "Processes that share each batch; --cmd starts them, and all must run at once", least=1)
    precision: str = option(
        "auto", "float32, bfloat16, or auto: bfloat16 if the hardware has it", choices=("auto", "float32", "bfloat16")
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not re.fullmatch(r"cpu|mps|cuda(:\d+)?", self.device):
            raise UsageError(f"--device is '{self.device}'", remedy="Give cpu, cuda, cuda:N or mps")
