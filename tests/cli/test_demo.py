import re
import subprocess
import sys

import numpy as np
import pytest
from scipy.signal import firwin, freqz


def test_the_demo_measures_the_true_attenuation_with_numpy_alone():
    blocked = ("scipy", "matplotlib", "soundfile", "rich")
    code = (
        f"import sys; sys.modules.update(dict.fromkeys({blocked}))\n"
        "from firlane._cli import main; sys.exit(main())"
    )
    out = subprocess.run(
        [sys.executable, "-c", code, "demo"],
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    printed = {int(hz): float(db) for hz, db in re.findall(r"(\d+) Hz +(\S+) dB", out)}
    _, gains = freqz(firwin(255, 4000, fs=48000), worN=[1000, 12000], fs=48000)
    expected = dict(zip((1000, 12000), -20 * np.log10(abs(gains)), strict=True))
    assert printed == pytest.approx(expected, abs=0.1)
    ours, numpy_path = map(float, re.findall(r"(\S+) ns per sample", out))
    assert float(re.search(r"is (\S+) times as fast", out)[1]) == pytest.approx(
        numpy_path / ours, rel=0.06
    )
