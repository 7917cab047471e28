"""Cancel a loudspeaker's echo with a filter that adapts after every block, compiled by Numba."""

import matplotlib.pyplot as plt
import numba
import numpy as np

import firlane as fl

FS, NUMTAPS, BLOCK, STEP = 16_000, 1024, 64, 0.5


@numba.njit(nogil=True)
def cancel_echo(stream, far, microphone):
    """What the microphone hears, less the echo of `far`. This is block NLMS."""
    taps, residual = np.zeros(NUMTAPS, np.float32), np.empty_like(microphone)
    past = np.concatenate((np.zeros(NUMTAPS - 1, np.float32), far))
    for start in range(0, len(far), BLOCK):
        end = start + BLOCK
        error = stream.process(far[start:end], residual[start:end])
        np.subtract(microphone[start:end], error, error)
        # Each tap moves by the correlation of the error with the input at that tap's delay.
        recent = past[start : end + NUMTAPS - 1]
        gradient = fl.convolve(recent[::-1], error, "valid")
        taps += STEP / (np.sum(recent * recent) + 1e-6) * gradient
        stream.set_taps(taps)
    return residual


rng = np.random.default_rng(0)
far = rng.standard_normal(6 * FS, np.float32)
rooms = 0.05 * rng.standard_normal((2, NUMTAPS)) * np.exp(-np.arange(NUMTAPS) / 200)
echoes = fl.convolve(far, rooms, "causal")
echo = np.concatenate([echoes[0, : 3 * FS], echoes[1, 3 * FS :]])  # someone moves the microphone
microphone = echo + 0.001 * rng.standard_normal(len(far), np.float32)

stream = fl.FIRFilter(np.zeros(NUMTAPS), channels=1, dtype=np.float32, block_size=BLOCK)
residual = cancel_echo(stream, far, microphone)

before, after = (10 * np.log10((x.reshape(-1, 800) ** 2).mean(1)) for x in (microphone, residual))
print(f"echo removed before the move: {before[59] - after[59]:.1f} dB")
print(f"echo removed at the end: {before[-1] - after[-1]:.1f} dB")

figure, axes = plt.subplots(figsize=(7, 3), layout="constrained")
seconds = (np.arange(len(before)) + 0.5) * 800 / FS
axes.plot(seconds, before, label="Microphone")
axes.plot(seconds, after, label="After the canceller")
axes.set(xlabel="Time (s)", ylabel="Level (dB)", title="The microphone is moved at 3 s")
axes.legend(loc="center right")
figure.savefig("echo_canceller.png")
