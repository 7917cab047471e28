"""Everyday calls of librosa, scikit-image and ObsPy, for client_suite.py and the benchmarks."""

from functools import partial

import numpy as np


def librosa_jobs(rng):
    import librosa

    sound = librosa.chirp(fmin=100, fmax=8000, duration=20) + 0.1 * rng.standard_normal(441_000)
    sound = sound.astype(np.float32)
    mel = np.tile(librosa.power_to_db(librosa.feature.melspectrogram(y=sound)), 10)
    similarity = np.corrcoef(mel[:, :400].T.astype(float))
    rates = {"orig_sr": 22_050, "target_sr": 16_000}
    return {
        "librosa feature.delta": partial(librosa.feature.delta, mel),
        "librosa feature.delta, second order": partial(librosa.feature.delta, mel, order=2),
        "librosa resample, polyphase": partial(
            librosa.resample, sound, res_type="polyphase", **rates
        ),
        "librosa feature.chroma_cens": partial(
            librosa.feature.chroma_cens, C=np.abs(mel[:108]), tuning=0
        ),
        "librosa segment.path_enhance": partial(librosa.segment.path_enhance, similarity, 15),
    }


def scikit_image_jobs(rng):
    """The images ship with scikit-image."""
    from skimage import color, data, feature, filters, metrics, restoration, transform

    photo, camera = data.astronaut(), data.camera()
    grey, single = color.rgb2gray(photo), (camera / 255).astype(np.float32)
    # Matching divides by each window's contrast, which in flat parts magnifies any FFT's rounding.
    grainy = grey + rng.standard_normal(grey.shape)
    blur = np.outer(np.hanning(17), np.hanning(17)) / 64
    return {
        "scikit-image filters.gaussian": partial(filters.gaussian, photo, 4, channel_axis=-1),
        "scikit-image filters.gaussian, float32": partial(filters.gaussian, single, 4),
        "scikit-image filters.sobel": partial(filters.sobel, grey),
        "scikit-image filters.gabor": partial(filters.gabor, grey, 0.2),
        "scikit-image filters.unsharp_mask": partial(filters.unsharp_mask, grey, 3),
        "scikit-image filters.threshold_local": partial(filters.threshold_local, camera, 151),
        "scikit-image feature.canny": partial(feature.canny, grey, 3),
        "scikit-image feature.corner_harris": partial(feature.corner_harris, grey),
        "scikit-image feature.blob_dog": partial(feature.blob_dog, grey, 2, 16, threshold=0.1),
        "scikit-image feature.match_template": partial(
            feature.match_template, grainy, grainy[100:132, 200:232]
        ),
        "scikit-image transform.rescale": partial(transform.rescale, grey, 0.25),
        "scikit-image restoration.richardson_lucy": partial(
            restoration.richardson_lucy, grey, blur, 5
        ),
        "scikit-image metrics.structural_similarity": partial(
            metrics.structural_similarity, grey, grey**2, data_range=1, gaussian_weights=True
        ),
    }


def obspy_jobs(rng):
    from obspy.signal import cross_correlation

    trace = rng.standard_normal(360_000)
    return {
        "ObsPy correlate_template": partial(
            cross_correlation.correlate_template, trace, trace[:500]
        ),
    }


JOBS = {"librosa": librosa_jobs, "scikit-image": scikit_image_jobs, "obspy": obspy_jobs}


def jobs(libraries=JOBS):
    """Calls without arguments, by name."""
    found = {}
    for library in filter(JOBS.__contains__, libraries):
        found |= JOBS[library](np.random.default_rng(0))
    return found
