import pytest

from firlane.profile import Cell, Crossover, Machine, Profile, RealTimeLimit


@pytest.fixture
def profile():
    """A small profile with round figures, a skipped cell and each kind of finding."""

    def cell(block, taps, chosen, *microseconds):
        names = "direct", "overlap-add", "partitioned", "auto", "numpy-fft"
        seconds = {n: t and t * 1e-6 for n, t in zip(names, microseconds, strict=True)}
        return Cell(block, taps, seconds, chosen)

    return Profile(
        machine=Machine("A $\\cpu$", "avx2", "Linux x86_64", {"firlane": "1.0", "numpy": "2.1"}),
        dtype="float32",
        channels=2,
        fs=50_000.0,
        cells=(
            cell(50, 8, "direct", 1, 2, None, 1, 30),
            cell(50, 8192, "partitioned", 40, 80, 4, 5, 200),
            cell(5000, 8, "direct", 10, 20, None, 10, 120),
            cell(5000, 8192, "overlap-add", None, 50, 60, 50, 400),
        ),
        crossovers=(
            Crossover(50, "fft", 300, 280, 330),
            Crossover(50, "numpy-fft", always="direct"),
            Crossover(5000, "fft", 40, 38, 44),
            Crossover(5000, "numpy-fft", 1200, 1100, 1250),
        ),
        real_time_limits=(RealTimeLimit(50, 900_000, False), RealTimeLimit(5000, 4_194_304, True)),
        interrupted=False,
    )
