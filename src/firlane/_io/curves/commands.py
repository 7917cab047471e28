"""A curve file as Equalizer APO runs it: commands in turn, whose levels add.

Audacity's presets are one more command. A file with no such curve holds a table.
"""

import re

import numpy as np

from firlane._io.curves.levels import levels_at
from firlane._io.curves.rows import in_order, read_table
from firlane._io.curves.titles import quantity
from firlane._io.taps.commas import ungrouped
from firlane._io.taps.decode import decode, read_bytes
from firlane._io.taps.options import Options, parse_format
from firlane._io.taps.values import Array, quoted
from firlane._io.units import DECIBELS, TYPED_HERTZ

_PARAMETRIC = re.compile(
    r'(?im)^[ \t"]*+filter *+\d*+ *+:[ \t]*+on\b.*'
    r"|^[^#*%\n]*\b(?:fc|freq\w*)\b.*[,;\t ]\"?(?:q|bw|bandwidth)\b.*|^[ \t]*+biquad\d.*"
)
_IDLE_FILTER = re.compile(r'(?im)^[ \t"]*+filter *+\d*+ *+:[ \t]*+(?:off|(?:on[ \t]++)?none)\b.*')
_CURVE = r"graphiceq|filtercurve"
_COMMAND = re.compile(
    rf'(?im)^[ \t"]*+({_CURVE}|preamp|channel|device|stage|convolution|copy|delay|include|eval'
    r"|(?:else|end)?if|else|vstplugin|loudnesscorrection|gain|offset)[ \t]*+"
    r"(?::|(?:(?<=preamp)|(?<=preamp )|(?<=graphiceq ))=?(?= *+[+-]?\d))([^#\n]*+).*"
)
_REMARK = r"title|name|notes?|comments?|author|dated?|source|equali[sz]er"
_CHANNELS = {"l": 0, "r": 1, "c": 2, "lfe": 3, "sub": 3, "rl": 4, "rr": 5, "sl": 6, "sr": 7}
_CHANNELS |= {str(place + 1): place for place in range(64)}
_MOST_COMMANDS = 1000
_FLAT = np.array([[1000.0, 0.0]])


def load_curves(path: str, format: str | None = None) -> list[Array]:
    """Rows of hertz and decibels, by rising frequency: for every channel alike, or for each."""
    options = parse_format(format)
    try:
        options.allow_only(("decimal", "array"), "an equaliser curve")
        if options.kind not in ("", "text", "csv"):
            raise ValueError(f"an equaliser curve is text, not {options.kind}: leave that out")
        text = re.sub(r"(?<!\d)\xa0|\xa0(?!\d)", " ", decode(read_bytes(path)))
        text = _IDLE_FILTER.sub("", text)
        if match := _PARAMETRIC.search(re.sub(r"(?m)^(.{200}).++", r"\1", text[: 2**20])):
            raise ValueError(
                f"{quoted(match[0].strip())} marks a parametric (IIR) preset, which is not a "
                "curve: use the preset's GraphicEQ form, or a table of frequency and dB"
            )
        with np.errstate(all="ignore"):
            return [*map(in_order, _run(text, options))]
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _run(text: str, options: Options) -> list[Array]:
    rest, count = _COMMAND.subn("", text)
    if count > _MOST_COMMANDS:
        raise ValueError(f"there are more than the limit of {_MOST_COMMANDS:,} commands")
    is_table = not re.search(rf'(?im)^[ \t"]*+(?:{_CURVE})[ \t]*+[:\d]', text)
    # Each step has its channels (none means all), and a curve or a gain.
    steps: list[tuple[set[int], Array | float]] = []
    if is_table:
        steps.append((set(), read_table(rest, options)))
    elif stray := re.search(r'(?m)^[ \t"]*+[+-]?\.?\d.*', rest):
        raise ValueError(f"{quoted(stray[0])} is outside GraphicEQ: put the curve on one line")
    elif stray := re.search(rf'(?im)^[ \t"]*+(?!(?:{_REMARK}) *+:)\w[\w ]*+:(?!//).*', rest):
        raise ValueError(f"{quoted(stray[0])} is an unknown command: start it with # if it is none")
    channels: set[int] = set()
    place, places = {"device": "", "stage": ""}, {}
    for match in _COMMAND.finditer(text):
        command, body = match[1].lower(), match[2].strip(' \t,;"')
        if command in place:
            place[command] = "" if body.lower() == "all" else f"{match[1]}: {body}"
        elif command == "channel" and (body.lower() == "all" or not is_table):
            channels = _channels(body)
        elif command == "preamp" or re.fullmatch(_CURVE, command):
            step = quantity(body, DECIBELS, "Preamp") if command == "preamp" else _curve(body)
            steps.append((channels, step))
            if command != "preamp" or any(place.values()):
                places[", ".join(filter(None, place.values())) or "Device: all"] = True
        else:
            raise ValueError(
                f"{quoted(match[0].strip())} cannot be part of this curve: remove it, or start "
                "it with #"
            )
    if len(places) > 1:
        names = " and ".join(map(quoted, [*places][:2]))
        raise ValueError(f"{names} each have a curve: keep only the one that you want")
    # A file that names one side is for stereo.
    count = max([1] + [max(1, *named) + 1 for named, _ in steps if named])
    return [_sum([step for named, step in steps if n in named or not named]) for n in range(count)]


def _channels(body: str) -> set[int]:
    words = body.lower().replace(",", " ").split() or [""]
    for word in sorted(set(words) - {"all", *_CHANNELS}):
        raise ValueError(f"Channel has {quoted(word)}: write L, R, C, LFE, all, or a number to 64")
    return set() if "all" in words else {_CHANNELS[word] for word in words}


def _sum(steps: list[Array | float]) -> Array:
    curves = [step for step in steps if isinstance(step, np.ndarray)] or [_FLAT]
    if len(curves) > 1:
        hertz = np.unique(np.concatenate([curve[:, 0] for curve in curves]))
        # A frequency that is given twice is a step, which needs a point on each side.
        edges = np.concatenate([curve[1:, 0][np.diff(curve[:, 0]) == 0] for curve in curves])
        hertz = np.union1d(hertz, edges * (1 - 1e-9))
        curves = [np.column_stack([hertz, sum(levels_at(curve, hertz) for curve in curves)])]
    return np.asarray(curves[0] + [0, sum(step for step in steps if isinstance(step, float))])


def _curve(body: str) -> Array:
    """The points may come in any order."""
    pairs, is_linear = _audacity_pairs(body) if "=" in body else (_graphic_pairs(body), False)
    points = np.array(
        [
            (quantity(f, TYPED_HERTZ, "the curve"), quantity(v, DECIBELS, "the curve"))
            for f, v in pairs
        ]
    )
    grouped = [f for f, _ in pairs if ungrouped(f, "") != f or ungrouped(f, "decimal-comma") != f]
    if grouped and (np.diff(points[:, 0]) < 0).any():
        raise ValueError(f"{quoted(grouped[0])} is out of order: remove any thousands separators")
    points = in_order(points[np.argsort(points[:, 0], kind="stable")])
    if is_linear:  # straight against hertz, which more points imitate
        hertz = np.union1d(points[:, 0], np.geomspace(1, max(points[-1, 0], 1), 500))
        hertz = hertz[hertz >= points[0, 0]]
        points = np.column_stack([hertz, np.interp(hertz, *points.T)])
    return points


def _graphic_pairs(body: str) -> list[list[str]]:
    glued = re.sub(r"(?<=\d) +(?=[A-Za-z]{1,4}\b)(?!(?i:nan|inf))", "", body.replace('"', " "))
    pairs = [pair.split() for pair in glued.split(";") if pair.strip()] or [[]]
    for pair in (pair for pair in pairs if len(pair) != 2):
        raise ValueError(
            f"GraphicEQ has {quoted(' '.join(pair))}: write pairs of hertz and dB, such as "
            "20 -1.5; 40 0"
        )
    return pairs


def _audacity_pairs(body: str) -> tuple[list[list[str]], bool]:
    """Its filter's length, and how its sliders are joined, do not change the saved curve."""
    found = re.findall(r'(\w++)="?+([^"\s]*+)|([^\s"]++)', body)
    named = {name or stray: value for name, value, stray in found}
    is_linear = named.get("InterpolateLin", "0") != "0"
    pairs: list[list[str]] = []
    while {f"f{len(pairs)}", f"v{len(pairs)}"} <= named.keys():
        pairs.append([named.pop(f"{letter}{len(pairs)}") for letter in "fv"])
    for name in sorted(named.keys() - {"FilterLength", "InterpolateLin", "InterpolationMethod"}):
        raise ValueError(f"{quoted(name)} is no part of a point: write f0 and v0, f1 and v1...")
    return pairs or [["1000", "0"]], is_linear
