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

from firlane._cli import batch, filter_options, pipeline, routing, values
from firlane._cli.interrupts import Interrupts
from firlane._cli.live_card import Card
from firlane._cli.live_recording import Recording
from firlane._cli.live_stream import LiveStream
from firlane._cli.progress import Progress, say
from firlane._io.audio import AudioFormat, AudioWriter, Encoding, formats
from firlane._support.extras import require

_POLL_SECONDS = 0.05
_STALL_POLLS = 100
_STOPPED = "the sound card stopped delivering sound"


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "firlane live FILTER [--record FILE] [options]"
    routing.add_arguments(parser, required=False)
    add = parser.add_argument_group("where it goes").add_argument
    add("--record", metavar="FILE", help="save the filtered sound")
    add("--no-play", action="store_true", help="only record")
    add("--subtype", metavar="NAME", help="the recording's encoding (default: PCM_24)")
    pipeline.add_writing_arguments(add)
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
        filter_options.refuse(
            args, ("no_play", "subtype", "dither", "overwrite"), "without --record"
        )
    else:
        batch.refuse_overwriting(args.record, routing.files_read(args))
    if args.no_play:
        filter_options.refuse(args, ("output_device",), "with --no-play")


def _find_device(sounddevice: Any, name: str | None, kind: str, api: int | None = None) -> Any:
    """Windows lists a card once for each host API. Then `api`'s is meant, or the default's."""
    queries: list[int | str | None] = [int(name) if name and name.isdecimal() else name]
    if isinstance(queries[0], str):  # sounddevice matches words against "device, host API"
        host = sounddevice.query_hostapis(sounddevice.default.hostapi if api is None else api)
        queries += [f"{name}, {host['name']}", f"{name} {host['name']}"]
    elif name is None and api is not None:
        queries.append(sounddevice.query_hostapis(api)[f"default_{kind}_device"])
    reasons: list[object] = []
    for query in queries:
        try:
            device = sounddevice.query_devices(query, kind)
        except (ValueError, OverflowError, sounddevice.PortAudioError) as error:
            reasons.append(error)
            continue
        if api is None or device["hostapi"] == api:
            return device
        reasons.append(f"{device['name']} is not of the input's host API")
    which = "by default" if name is None else f"for {name!r} ({reasons[0]})"
    raise ValueError(f"no {kind} device {which}: see `firlane live --list-devices`")


def _find_output(sounddevice: Any, args: Namespace, source: Any) -> Any:
    """--device names the output too, unless it is only a microphone.

    PortAudio joins an input and an output only if they are of one host API.
    """
    find = functools.partial(_find_device, sounddevice, kind="output", api=source["hostapi"])
    if args.output_device is None and not source["max_output_channels"]:
        # Some systems list the two halves of one card apart, under one name.
        with contextlib.suppress(ValueError):
            return find(args.device)
        return find(None)
    return find(args.output_device or args.device)


def _recording(args: Namespace, rate: int, channels: int, frames: int | None) -> Recording:
    container = formats.choose_container(args.record, None, "-", "WAV")
    encoding = formats.choose_encoding(container, args.subtype, Encoding("PCM_24"), args.record)
    pipeline.refuse_idle_dither(args, encoding)
    form = AudioFormat(rate, channels, container, encoding, frames, dither=args.dither)
    return Recording(args.record, form, overwrite=args.overwrite)


def _run(args: Namespace, sounddevice: Any) -> int:
    choice = routing.Choice(args)
    source = _find_device(sounddevice, args.device, "input")
    own_rate = None if args.resample_taps else choice.own_rate
    rate = round(args.fs or own_rate or source["default_samplerate"])
    filters = [each.without_lead() for each in choice.filters(rate)]
    inputs = args.channels or choice.own_inputs or min(source["max_input_channels"], 2)
    chosen = choice.route(filters, inputs, "causal")
    outputs = chosen.outputs
    fir = chosen.stream(args.method, args.block_size, np.float32)
    frames = None if args.duration is None else round(args.duration * rate)
    width = inputs if chosen.crosses else outputs
    live = LiveStream(fir, width, rate, frames, keep=args.record is not None)
    settings = {"samplerate": rate, "blocksize": args.block_size, "dtype": "float32"}
    settings["latency"] = args.latency or "high"
    if args.no_play:
        kind = sounddevice.InputStream
        settings |= {"device": source["index"], "channels": inputs, "callback": live.record}
    else:
        kind = sounddevice.Stream
        target = _find_output(sounddevice, args, source)
        if advice := filter_options.delay_advice(max(filters, key=lambda each: each.length), rate):
            warnings.warn(advice, stacklevel=2)
        devices = (source["index"], target["index"])
        settings |= {"device": devices, "channels": (inputs, outputs), "callback": live.play}
    open_stream = functools.partial(kind, **settings)
    card = Card(open_stream, sounddevice.PortAudioError, live, args.block_size / rate)

    with _stop_request() as stop, contextlib.ExitStack() as stack:
        recording = None
        if args.record is not None:
            recording = stack.enter_context(_recording(args, rate, outputs, frames))
        try:
            card.start()
            if not args.quiet:
                say(
                    f"{chosen.description}, {values.plural(chosen.length, 'tap')}, on "
                    f"{source['name']} at {values.hertz(rate)}; the device adds "
                    f"{1000 * card.latency:.0f} ms. Ctrl-C stops."
                )
            with Progress("live", frames, enabled=not args.quiet) as bar:
                failure = _supervise(card, live, recording, stop, bar)
        finally:
            closed = card.close()
        if not closed:
            failure = failure or OSError(_STOPPED)
        failure = failure or _save(live, recording)
        writer = recording.writer if recording else None
        if writer is None and (failure is not None or recording is not None):
            raise failure or OSError("no sound arrived, so nothing was recorded")

    _report(args, live, writer, rate)
    if failure is not None:
        raise failure
    return 0


def _supervise(
    card: Card, live: LiveStream, recording: Recording | None, stop: threading.Event, bar: Progress
) -> Exception | None:
    """Save what arrives until the end. A failure is returned, so that the recording is kept."""
    idle_polls, frames = 0, 0
    while not stop.is_set() and not live.finished:
        time.sleep(_POLL_SECONDS)
        if failure := _save(live, recording) or live.failure:
            return failure
        idle_polls = idle_polls + 1 if live.frames == frames else 0
        frames = live.frames
        if idle_polls > _STALL_POLLS or not card.keep_going():
            return OSError(_STOPPED)
        bar.update(frames, note=values.plural(live.dropouts, "drop-out"))
    return None


def _save(live: LiveStream, recording: Recording | None) -> OSError | None:
    if recording is None or not live.blocks:
        return None
    try:
        for _ in range(len(live.blocks)):
            recording.write(live.blocks.popleft())
        recording.checkpoint()
    except OSError as error:
        return error
    return None


def _report(args: Namespace, live: LiveStream, writer: AudioWriter | None, rate: int) -> None:
    if writer is not None:
        pipeline.warn_of_clipping(writer, args.gain)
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
        saved = (
            "" if writer is None else f"; saved {writer.name} ({pipeline.describe_output(writer)})"
        )
        dropouts = values.plural(live.dropouts, "drop-out")
        say(f"filtered {live.frames / rate:.1f} s, {dropouts}{saved}")


@contextlib.contextmanager
def _stop_request() -> Iterator[threading.Event]:
    """Ctrl-C is the normal way to end, so it must not cut a write short. A second one does.

    Other signals may repeat: a terminal that closes sends one itself and one through the shell.
    """
    stop = threading.Event()

    def request(number: int) -> bool:
        is_repeated = stop.is_set() and number == signal.SIGINT
        stop.set()
        return not is_repeated

    Interrupts.intercept = request
    try:
        yield stop
    finally:
        Interrupts.intercept = None
