"""The learning rate, and how far training has come."""

import dataclasses
import math

from fenone.base.records import record
from fenone.nnet.options import FitOptions

_WARM_UP = 0.1  # of a one-cycle run

Figures = dict[str, float]


@record
class Standing:
    epoch: int = 0  # the number finished
    buffer: int = 0  # the number finished in the next
    halvings: int = 0
    best: float = math.inf  # the dev measure of `best_epoch`
    best_epoch: int = 0
    sums: Figures = dataclasses.field(default_factory=dict)  # of the unfinished epoch
    curves: tuple[Figures, ...] = ()  # by epoch

    def rate(self, options: FitOptions, share_of_epoch: float) -> float:
        done = (self.epoch + share_of_epoch) / options.epochs
        if options.schedule == "halving":
            factor = 0.5**self.halvings
        elif options.schedule == "exponential":
            factor = options.final_rate**done
        else:
            height = min(done / _WARM_UP, (1 + math.cos(math.pi * max(done - _WARM_UP, 0) / (1 - _WARM_UP))) / 2)
            factor = options.final_rate + (1 - options.final_rate) * height
        return options.learning_rate * factor

    def is_finished(self, options: FitOptions) -> bool:
        halved_out = options.schedule == "halving" and 0.5**self.halvings < min(options.final_rate, 1)
        return self.epoch >= options.epochs or halved_out

    def after_epoch(self, figures: Figures, measure: float | None) -> "Standing":
        """With no measure on dev, the latest epoch is the best."""
        epoch, curves = self.epoch + 1, (*self.curves, figures)
        if measure is None or measure < self.best or not self.best_epoch:
            best = self.best if measure is None or math.isnan(measure) else measure
            return Standing(epoch, 0, self.halvings, best, epoch, {}, curves)
        return Standing(epoch, 0, self.halvings + 1, self.best, self.best_epoch, {}, curves)
