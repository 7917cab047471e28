"""The table of the libraries that the patch reaches. The report and the manual follow it.

Each row has a file here, which is imported only once its library has been. The file's
`REPLACEMENTS` maps each replaced name to a function of the original and an address that makes what
takes its place: usually a `Replacement`.
"""

import functools
import importlib
import sys
from collections.abc import Iterator, Mapping
from types import ModuleType
from typing import Any, NamedTuple, TypeVar, cast

from firlane.compat._imports import standard_library_first
from firlane.compat._originals import Function, original

Declared = TypeVar("Declared", bound=Function)


class Adapter(NamedTuple):
    module: str  # Its import brings all that is replaced.
    file: str
    replaces: Mapping[str, str]  # modules, and the names in each, with spaces between
    reaches: str  # the public names that gain
    # The report looks through these modules, for the user's own line and the name called there.
    go_betweens: tuple[str, ...] = ()
    needs_approximate: bool = False

    def places(self) -> Iterator[tuple[ModuleType, str]]:
        """Each module and name to replace, of those that the installed library has."""
        for home, names in self.replaces.items():
            module = sys.modules.get(home)
            yield from ((module, name) for name in names.split() if module and name in vars(module))

    def load(self) -> ModuleType:
        name = f"{__name__}.{self.file}"
        if name in sys.modules:
            return importlib.import_module(name)
        with standard_library_first():
            return importlib.import_module(name)

    def replacement(self, home: ModuleType, name: str, address: str = "") -> Any:
        make = self.load().REPLACEMENTS[name]
        return make(original(home, name), address or f"{home.__name__}:{name}")

    def declare(self, declared: Declared) -> Declared:
        """Turn a signature and docstring in one of our modules into its namesake's replacement."""
        name = declared.__name__
        stand_in = self.replacement(sys.modules[self.module], name, f"{declared.__module__}:{name}")
        if self.module == "numpy":  # Numba compiles these to firlane, and NumPy's to its own loops.
            stand_in._stand_apart()
        return cast(Declared, functools.update_wrapper(stand_in, declared))


_SIGNAL = (
    "convolve correlate fftconvolve oaconvolve convolve2d correlate2d lfilter filtfilt "
    "savgol_filter upfirdn resample_poly decimate"
)

ADAPTERS = (
    Adapter("numpy", "numpy", {"numpy": "convolve correlate"}, "convolve correlate"),
    Adapter(
        "scipy.signal",
        "scipy_signal",
        {"scipy.signal._savitzky_golay": "_fit_edges_polyfit", "scipy.signal": _SIGNAL},
        _SIGNAL,
        go_betweens=("scipy.signal._savitzky_golay",),
    ),
    Adapter(
        "scipy.ndimage",
        "scipy_ndimage",
        {"scipy.ndimage._filters": "_nd_image"},
        "correlate1d convolve1d correlate convolve gaussian_filter gaussian_filter1d "
        "gaussian_laplace gaussian_gradient_magnitude sobel prewitt laplace "
        "uniform_filter uniform_filter1d",
        go_betweens=("scipy.ndimage.",),
    ),
    Adapter(
        "mne.filter",
        "mne",
        {"mne.filter": "_overlap_add_filter"},
        "filter_data notch_filter Raw.filter Raw.notch_filter Epochs.filter Evoked.filter",
        go_betweens=("mne.",),
    ),
    Adapter(
        "torchaudio",
        "torchaudio",
        {
            "torchaudio.functional": "resample fftconvolve convolve",
            "torchaudio.functional.functional": "resample",
            "torchaudio.transforms._transforms": "_apply_sinc_resample_kernel",
        },
        "resample speed pitch_shift fftconvolve convolve "
        "Resample Speed SpeedPerturbation PitchShift FFTConvolve Convolve",
        go_betweens=("torchaudio.", "torch.nn.modules.module"),
    ),
    Adapter(
        "soxr",
        "soxr",
        {"soxr": "resample ResampleStream"},
        "resample ResampleStream",
        # librosa calls it through `np.apply_along_axis`.
        go_betweens=("librosa.", "numpy.lib.shape_base", "numpy.lib._shape_base_impl"),
        needs_approximate=True,
    ),
)


def adapter_for(module: str) -> Adapter:
    return next(adapter for adapter in ADAPTERS if adapter.module == module)
