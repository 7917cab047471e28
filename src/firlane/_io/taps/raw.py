"""Raw samples. Nothing in such a file confirms the type that it is read as, but its values may."""

import numpy as np

from firlane._io.taps.account import Reading
from firlane._io.taps.values import MAX_VALUES, Array, check_count

_SEARCHED = 24 << 16  # bytes, for signs of another type


def read_raw(data: bytes, kind: str) -> Reading:
    fault = ""
    if len(data) % _width(kind):
        fault = f"{len(data)} bytes is not a whole number of {kind} samples"
    else:
        check_count(len(data) // _width(kind), MAX_VALUES)
        if not np.isfinite(taps := _samples(data, kind)).all():
            fault = f"as {kind}, some taps are not finite"
    other = _likelier(data, kind)
    advice = f'the bytes look like {other}: use format="{other}" if they are' if other else ""
    if fault:
        raise ValueError(f"{fault}: {advice or 'check format, and that the file is complete'}")
    return Reading(taps, None, advice and f"read as {kind}, but {advice}")


def _width(kind: str) -> int:
    return int(kind[-4:-2]) // 8


def _samples(data: bytes, kind: str) -> Array:
    if kind.startswith("f"):
        return np.frombuffer(data, f"{'<' if kind.endswith('le') else '>'}f{_width(kind)}")
    # In the top bytes of 32 bits, every width has the same full scale.
    used = _bytes(data, kind)[:, -int(kind[1:3]) // 8 :]
    words: Array = np.pad(used, ((0, 0), (0, 4 - used.shape[1]))).ravel().view(">i4")
    return words / 2.0**31


def _bytes(data: bytes, kind: str) -> Array:
    """A row for each sample, with its most significant byte first."""
    rows = np.frombuffer(data, np.uint8).reshape(-1, _width(kind))
    return rows[:, ::-1] if kind.endswith("le") else rows


def _likelier(data: bytes, kind: str) -> str:
    """Another type whose pattern the bytes have, if they lack that of `kind`."""
    order = kind[-2:]
    types = [kind, f"f32{order}", f"f64{order}"]
    if kind.startswith("f"):
        types.append(kind[:3] + ("be" if order == "le" else "le"))
    elif not kind.startswith("s16"):
        types += [f"s24in32{order}", f"s32{order}"]
    fitting = (t for t in types if len(data) % _width(t) == 0 and _fits(data[:_SEARCHED], t, kind))
    return "" if (best := next(fitting, kind)) == kind else best


def _fits(data: bytes, kind: str, asked: str) -> bool:
    """It takes more to speak for a type than to leave the `asked` one standing."""
    samples = _samples(data, kind)
    sizes = np.abs(samples[samples != 0])
    if kind.startswith("f") and len(sizes):
        is_wild = not (1e-4 if "64" in kind else 1e-9) < sizes.max() <= 2**32
        is_plain = (
            len(sizes) > asked.startswith("s") and 1e-12 < np.median(sizes) <= sizes.max() < 1e3
        )
        is_halved = "32" in kind and _are_halves(np.abs(samples), kind)
        return not (is_wild or is_halved) and (kind == asked or bool(is_plain))
    if len(sizes) < 3 - (kind == asked) or _width(kind) < 4:  # Full integers have no pattern.
        return kind == asked and len(sizes) < 2
    highest, _, low, lowest = _bytes(data, kind).T
    if kind.startswith("s32"):  # 24 bits in the high three bytes
        return bool(low.any() and not lowest.any())
    is_loud = asked.startswith("s32") and sizes.sum() / 256 > 0.05  # enough as it was read
    return not is_loud and (not highest.any() or np.array_equal(highest, 255 * (samples < 0)))


def _are_halves(sizes: Array, kind: str) -> bool:
    """A double's high half reads as a float near 1, and its low half as 0 or as anything."""
    if len(sizes) % 2:
        return False
    low, high = sizes.reshape(-1, 2).T[:: 1 if kind.endswith("le") else -1]
    low, high = low[high > 0], high[high > 0]
    is_near_1 = len(high) and (high.max() > 1 or (len(high) > 8 and np.median(high) > 0.2))
    return bool(is_near_1 and high.max() < 8 and np.mean((low > 1e-9) & (low < 1e4)) <= 0.5)
