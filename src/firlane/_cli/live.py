"""Filter the sound card's input as it arrives, to the speakers, a file or both.

Use headphones: a microphone that hears the speakers will howl. Ctrl-C stops, and keeps the file.

examples:
  firlane live --bandpass 300 3.4k
  firlane live --highpass 80 --record take.wav --no-play --duration 30
  firlane live --taps hall.wav --device USB --block-size 128
  firlane live --list-devices
"""

import contextlib
import functools
import signal
import threading
import time
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np

import firlane as fl
from firlane._cli import filter_options, values
from firlane._cli.filter import describe_output, warn_of_clipping
from firlane._cli.live_card import Card
from firlane._cli.live_stream import LiveStream
from firlane._cli.progress import Progress, say
from firlane._io.audio import AudioFormat, AudioWriter, Encoding, formats, write_audio
from firlane._support.extras import require

_POLL_SECONDS = 0.05
_STALL_POLLS = 100
_STOPPED = "the sound card stopped delivering sound"


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "firlane live FILTER [--record FILE] [options]"
    filter_options.add_arguments(parser, required=False)
    add = parser.add_argument_group("where it goes").add_argument
    add("--record", metavar="FILE", help="save the filtered sound")
    add("--no-play", action="store_true", help="only record")
    add("--subtype", metavar="NAME", help="the recording's encoding (default: PCM_24)")
    add("--duration", metavar="TIME", type=values.seconds, help="stop after 10, 2.5s, 3min or 1:30")
    add("-q", "--quiet", action="store_true", help="no progress bar and no summary")

    add = parser.add_argument_group("the sound card").add_argument
    add("--list-devices", action="store_true", help="list the devices and exit")
    add("--device", metavar="NAME", help="a number from that list, or part of a name")
    add("--output-device", metavar="NAME", help="play on another device than --device")
    add("--fs", metavar="HZ", type=values.frequency, help="(default: the taps' or the device's)")
    add("--channels", metavar="N", type=values.whole_number(1, 256), help="(default: up to 2)")
    add(
        "--block-size",
        metavar="N",
        type=values.whole_number(1, 2**16),
        default=512,
        help="frames per block; smaller is sooner, larger is safer (default: 512)",
    )
    add(
        "--latency",
        metavar="TIME",
        type=values.seconds,
        help="the buffering to ask the device for, such as 10ms (default: its safe setting)",
    )
    add("--method", choices=filter_options.CONVOLUTION_METHODS, default="auto", help="of filtering")


def run(args: Namespace) -> int:
    if not args.list_devices:
        _check_options(args)
    try:
        sounddevice = require("sounddevice", "live")
    except OSError as error:
        raise OSError(f"{error}: install it (on Debian or Ubuntu, libportaudio2)") from None
    if args.list_devices:
        print(str(sounddevice.query_devices()) or "no sound devices were found")
        return 0
    try:
        return _run(args, sounddevice)
    except sounddevice.PortAudioError as error:
        raise OSError(
            f"the sound card refused: {error}. Try another --device, --fs or --channels"
        ) from None


def _check_options(args: Namespace) -> None:
    if not (filter_options.band(args) or args.eq or args.taps):
        raise ValueError(
            "give a filter: one of --lowpass, --highpass, --bandpass, --bandstop, --eq or --taps"
        )
    if args.record is None:
        filter_options.refuse(args, ("no_play", "subtype"), "without --record")
    if args.no_play:
        filter_options.refuse(args, ("output_device",), "with --no-play")


def _find_device(sounddevice: Any, name: str | None, kind: str) -> Any:
    try:
        return sounddevice.query_devices(int(name) if name and name.isdecimal() else name, kind)
    except (ValueError, OverflowError, sounddevice.PortAudioError) as error:
        which = "by default" if name is None else f"for {name!r} ({error})"
        raise ValueError(f"no {kind} device {which}: see `firlane live --list-devices`") from None


def _run(args: Namespace, sounddevice: Any) -> int:
    loaded = filter_options.load(args)
    source = _find_device(sounddevice, args.device, "input")
    own_rate = loaded.fs if loaded and not args.resample_taps else None
    rate = round(args.fs or own_rate or source["default_samplerate"])
    chosen = filter_options.build(args, rate, loaded)
    inputs = args.channels or min(source["max_input_channels"], 2)
    outputs = chosen.output_channels(inputs)
    fir = fl.FIRFilter(
        chosen.taps[0] if len(chosen.taps) == 1 else chosen.taps.T,
        axis=0,
        method=args.method,
        block_size=args.block_size,
        channels=outputs,
        dtype=np.float32,
    )
    frames = None if args.duration is None else round(args.duration * rate)
    live = LiveStream(fir, outputs, rate, frames, keep=args.record is not None)
    settings = {"samplerate": rate, "blocksize": args.block_size, "dtype": "float32"}
    settings["latency"] = args.latency or "high"
    if args.no_play:
        kind = sounddevice.InputStream
        settings |= {"device": source["index"], "channels": inputs, "callback": live.record}
    else:
        kind = sounddevice.Stream
        target = _find_device(sounddevice, args.output_device or args.device, "output")
        devices = (source["index"], target["index"])
        settings |= {"device": devices, "channels": (inputs, outputs), "callback": live.play}
    open_stream = functools.partial(kind, **settings)
    card = Card(open_stream, sounddevice.PortAudioError, live, args.block_size / rate)

    with _stop_request() as stop, contextlib.ExitStack() as stack:
        writer = None
        if args.record is not None:
            container = formats.choose_container(args.record, None, "-", "WAV")
            encoding = formats.choose_encoding(
                container, args.subtype, Encoding("PCM_24"), args.record
            )
            form = AudioFormat(rate, outputs, container, encoding, frames)
            writer = stack.enter_context(write_audio(args.record, form))
        try:
            card.start()
            if not args.quiet:
                say(
                    f"{chosen.description}, {values.plural(chosen.length, 'tap')}, on "
                    f"{source['name']} at {values.hertz(rate)}; the device adds "
                    f"{1000 * card.latency:.0f} ms. Ctrl-C stops."
                )
            with Progress("live", frames, enabled=not args.quiet) as bar:
                failure = _supervise(card, live, writer, stop, bar)
        finally:
            closed = card.close()
        if not closed:
            failure = failure or OSError(_STOPPED)
        failure = failure or _save(live, writer)
        if failure is not None and (writer is None or writer.frames_written == 0):
            raise failure

    _report(args, live, writer, rate)
    if failure is not None:
        raise failure
    return 0


def _supervise(
    card: Card, live: LiveStream, writer: AudioWriter | None, stop: threading.Event, bar: Progress
) -> Exception | None:
    """Save what arrives until the end. A failure is returned, so that the recording is kept."""
    idle_polls, frames = 0, 0
    while not stop.is_set() and not live.finished:
        time.sleep(_POLL_SECONDS)
        if failure := _save(live, writer) or live.failure:
            return failure
        idle_polls = idle_polls + 1 if live.frames == frames else 0
        frames = live.frames
        if idle_polls > _STALL_POLLS or not card.keep_going():
            return OSError(_STOPPED)
        bar.update(frames, note=values.plural(live.dropouts, "drop-out"))
    return None


def _save(live: LiveStream, writer: AudioWriter | None) -> OSError | None:
    try:
        while writer is not None and live.blocks:
            writer.write(live.blocks.popleft())
    except OSError as error:
        return error
    return None


def _report(args: Namespace, live: LiveStream, writer: AudioWriter | None, rate: int) -> None:
    if writer is not None:
        warn_of_clipping(writer, args.gain)
    if live.dropouts:
        warnings.warn(
            f"{values.plural(live.dropouts, 'drop-out')}, the first at "
            f"{live.first_dropout / rate:.1f} s: raise --block-size or --latency",
            stacklevel=2,
        )
    if live.unsaved_frames:
        warnings.warn(
            f"{live.unsaved_frames / rate:.1f} s are missing from the recording: "
            "it could not be written fast enough",
            stacklevel=2,
        )
    if not args.quiet:
        saved = "" if writer is None else f"; saved {writer.name} ({describe_output(writer)})"
        dropouts = values.plural(live.dropouts, "drop-out")
        say(f"filtered {live.frames / rate:.1f} s, {dropouts}{saved}")


@contextlib.contextmanager
def _stop_request() -> Iterator[threading.Event]:
    """Ctrl-C is the normal way to end, so it must not cut a write short. A second one does."""
    stop = threading.Event()

    def request(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    numbers = [signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)]
    taken = {n for n in numbers if signal.getsignal(n) is signal.default_int_handler}
    for number in taken:
        signal.signal(number, request)
    try:
        yield stop
    finally:
        for number in taken:
            signal.signal(number, signal.default_int_handler)
