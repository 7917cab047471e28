"""Filter audio files, or a pipe, and keep their rate, channels, encoding and tags.

examples:
  firlane filter in.wav out.wav --lowpass 4k
  firlane filter takes/*.wav -o clean/ --highpass 80
  firlane filter talk.flac talk.flac --bandstop 45 55 --attenuation 60
  firlane filter in.wav out.flac --eq 100:6,1k:0,8k:-3 --gain -6 --plot spectra.png
  firlane filter dry.wav wet.wav --taps hall.wav --mode full --resample-taps --mix 30%
  ffmpeg -i film.mp4 -f wav - | firlane filter - out.wav --highpass 80
"""

from argparse import ArgumentParser, Namespace

from firlane._cli import batch, filter_options, jobs, methods, pipeline, routing, values


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = (
        "firlane filter IN OUT FILTER [options]\n"
        "       firlane filter IN... -o OUT FILTER [options]"
    )
    batch.add_arguments(parser)
    routing.add_arguments(parser)

    add = parser.add_argument_group("how it is applied").add_argument
    add(
        "--mode",
        choices=("same", "causal", "full"),
        help="same removes the delay, causal keeps it, full keeps the tail too "
        "(default: same for linear-phase taps, otherwise causal)",
    )
    add(
        "--method",
        metavar="NAME",
        choices=(*filter_options.CONVOLUTION_METHODS, "brickwall", "mask"),
        default="auto",
        help="auto, direct, overlap-add and partitioned give the same result; brickwall is one "
        f"FFT over the whole signal, of at most {methods.BRICKWALL_LIMIT:,} samples; mask sets "
        "the bins of cross-faded frames",
    )
    size, overlap = values.whole_number(2, 2**20), values.whole_number(0, 2**19)
    add("--fft-size", metavar="N", type=size, help="mask's frame length (default: 2048)")
    add("--overlap", metavar="N", type=overlap, help="mask's cross-fade (default: a quarter frame)")
    pipeline.add_output_arguments(parser)


def run(args: Namespace) -> int:
    planned = batch.plan(args, routing.files_read(args))
    return jobs.run(planned, args, methods.choose(args), "filter")
