"""Change the sample rate of audio files, or a pipe, and keep their channels, encoding and tags.

No delay is added, and cue points and loops move with the rate.

examples:
  firlane resample in.wav out.wav --rate 44.1k
  firlane resample master.wav cd.flac --rate 44.1k --quality best --subtype 16 --dither
  firlane resample clips/*.wav -o speech/ --rate 16k
  ffmpeg -i film.mp4 -f wav - | firlane resample - out.wav --rate 48k
"""

import functools
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterator

import numpy as np

import firlane as fl
from firlane._cli import batch, jobs, pipeline, taps_files, values
from firlane._io.audio import AudioReader, Encoding
from firlane._io.audio.encoding import Samples


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = (
        "firlane resample IN OUT --rate HZ [options]\n"
        "       firlane resample IN... -o OUT --rate HZ [options]"
    )
    batch.add_arguments(parser)
    add = parser.add_argument_group("the conversion").add_argument
    add("--rate", metavar="HZ", type=_rate, required=True, help="the new rate: 44100, 48k...")
    add(
        "--quality",
        choices=("fast", "high", "best"),
        default="high",
        help="flat to 80, 91 or 95%% of the band, with aliases 80, 125 or 175 dB down "
        "(default: high)",
    )
    add("--gain", metavar="DB", type=values.decibels, default=0.0, help="raise or lower the level")
    pipeline.add_output_arguments(parser)


def _rate(text: str) -> int:
    rate = values.frequency(text)
    if not rate.is_integer() or rate >= 2**31:
        raise ArgumentTypeError(
            f"{text!r} is not a rate that a file can state: give a whole number of hertz "
            "below 2 GHz, such as 44100 or 44.1k"
        )
    return int(rate)


def run(args: Namespace) -> int:
    make_stage = pipeline.reusing(functools.partial(_RateChange, args))
    return jobs.run(batch.plan(args, {}), args, make_stage, "resample")


class _RateChange:
    """A `pipeline.Stage`. At the input's own rate it only scales, so that samples stay exact."""

    added_frames = detail = 0

    def __init__(self, args: Namespace, source: AudioReader, target: Encoding) -> None:
        self.rate, self.channels = args.rate, source.channels
        # The longer side of the conversion fills a block.
        frames = pipeline.BLOCK_SAMPLES // self.channels
        self.block_frames = max(frames * source.rate // max(source.rate, self.rate), 1)
        self._dtype = pipeline.working_type(source.encoding, target)
        if args.quality == "best" and target.name == "FLOAT":
            self._dtype = np.dtype(np.float64)  # single precision would hide what it adds
        self._scale = 10 ** (args.gain / 20) * target.step_scale / source.encoding.carrier_scale
        self._started = False
        self._resampler, self.reach = None, 0
        self.title = self.summary = f"already at {values.hertz(self.rate)}"
        if self.rate != source.rate:
            self._resampler = fl.Resampler(self.rate, source.rate, quality=args.quality, axis=0)
            self.reach = taps_files.REACH * max(source.rate, self.rate) // self.rate
            self.title = f"{values.hertz(source.rate)} to {values.hertz(self.rate)}"
            self.summary = f"{self.title}, quality {args.quality}"

    def restart(self) -> None:
        if self._resampler is not None and self._started:
            self._resampler.reset()
        self._started = False

    def process(self, block: Samples) -> Samples:
        self._started = True
        with np.errstate(all="ignore"):
            samples = block.astype(self._dtype)
            if self._scale != 1:
                samples *= self._scale
        return samples if self._resampler is None else self._resampler.process(samples)

    def finish(self) -> Iterator[Samples]:
        if self._resampler is not None and self._started:
            yield self._resampler.flush()
