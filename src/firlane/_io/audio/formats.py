"""Choosing the container and encoding of an output file."""

import functools
import os
import warnings
from dataclasses import dataclass, field
from typing import Any

from firlane._io.audio.encoding import LINEAR_WIDTHS, LOSSY, Encoding
from firlane._io.audio.speakers import Speakers
from firlane._io.audio.tags import Tags, family_of
from firlane._support.extras import require

# Names in common use that are not libsndfile's.
_CONTAINERS = {"WAVE": "WAV", "BWF": "WAV", "AIF": "AIFF", "AIFC": "AIFF", "SND": "AU"}
_CONTAINERS |= {"OGA": "OGG", "OPUS": "OGG", "SPH": "NIST", "AMB": "WAV"}
_SUBTYPES = {"8": "PCM_U8", "16": "PCM_16", "24": "PCM_24", "32": "PCM_32"}
_SUBTYPES |= {"FLOAT32": "FLOAT", "FLOAT64": "DOUBLE"}
# libsndfile lists these, but cannot write them or (wide ALAC) garbles loud noise in them.
_READ_ONLY = {"MPEG_LAYER_I", "MPEG_LAYER_II", "DWVW_12", "ALAC_20", "ALAC_24", "ALAC_32"}
# SD2 needs a second file, SDS loses its last block, and WVE and XI have one fixed rate.
_READ_ONLY |= {"SD2", "SDS", "WVE", "XI"}


@dataclass(frozen=True)
class AudioFormat:
    """Everything about an audio file but its samples."""

    rate: int
    channels: int
    container: str = "WAV"
    encoding: Encoding = field(default_factory=lambda: Encoding("PCM_16"))
    frames: int | None = None  # an upper bound, if one is known
    tags: Tags = field(default_factory=Tags)
    speakers: Speakers | None = None
    dither: bool = False


def is_audio_name(path: str) -> bool:
    """Whether the extension is that of an audio container with a header."""
    extension = _extension(path)
    return extension != "RAW" and _container_named(extension) is not None


def check_names(container: str | None, subtype: str | None) -> None:
    """Refuse a --type or a --subtype that would suit no file."""
    if container is not None:
        choose_encoding(
            choose_container("-", container, "-", "WAV"), subtype, Encoding("PCM_16"), ""
        )
    elif subtype is not None:
        known = _soundfile().available_subtypes()
        if _subtype_named(subtype) not in known:
            raise ValueError(f"--subtype {subtype} is unknown: choose from {', '.join(known)}")


def choose_container(path: str, asked: str | None, source_path: str, source: str) -> str:
    """The container asked for, or else the one that the extension names. Pipes get WAV."""
    extension = _extension(path)
    if asked is not None:
        container = _container_named(asked.upper())
        if container is None:
            raise ValueError(f"--type {asked!r} is unknown: choose from {_container_names()}")
        return container
    container = _container_named(extension)
    if container is not None:
        return source if container == family_of(source) else container
    if path == "-" or (os.path.exists(path) and not os.path.isfile(path)):
        return "WAV"
    if extension == _extension(source_path) and source_path != "-" and _container_named(source):
        return source
    raise ValueError(
        f"the name {path!r} does not say which audio format to write: end it in .wav, .flac "
        f"or .aiff, or give --type with one of {_container_names()}"
    )


def choose_encoding(container: str, asked: str | None, source: Encoding, name: str) -> Encoding:
    """The encoding asked for, or else the source's, or else the nearest that `container` holds.

    `name` is the file's name or its --type, which is what tells Opus from Vorbis.
    """
    valid = _subtypes(container)
    if asked is not None:
        subtype = _subtype_named(asked)
        if asked == "8" and subtype not in valid:
            subtype = "PCM_S8"
        if subtype not in valid:
            raise ValueError(
                f"{container} cannot hold --subtype {asked}: choose from {', '.join(valid)}"
            )
        return Encoding(subtype)
    if container == "OGG" and name.lower().endswith("opus"):
        return Encoding("OPUS")
    if source.name in valid:
        return source
    bits = 16 if source.name in LOSSY else source.bits or 64
    widths = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32, "FLOAT": 33}
    options = [subtype for subtype in widths if subtype in valid]
    for subtype in options:
        if widths[subtype] >= bits:
            return Encoding(subtype)
    nearest = options[-1] if options else valid[0]
    if nearest not in LOSSY:
        warnings.warn(f"{container} cannot hold {source.name}: writing {nearest}", stacklevel=2)
    return Encoding(nearest)


def is_plain_wav(container: str, encoding: Encoding) -> bool:
    return family_of(container) == "WAV" and encoding.name in LINEAR_WIDTHS


def _soundfile() -> Any:
    return require("soundfile", "cli")


@functools.cache
def _listed(soundfile: Any, container: str | None = None) -> list[str]:
    """libsndfile's containers, or the encodings of one. Asking takes longer than a short file."""
    if container is None:
        return list(soundfile.available_formats())
    return list(soundfile.available_subtypes(container))


def _subtypes(container: str) -> list[str]:
    return [
        subtype
        for subtype in _listed(_soundfile(), container)
        if subtype not in _READ_ONLY and (subtype not in LOSSY or container in ("OGG", "MP3"))
    ]


def _subtype_named(name: str) -> str:
    name = name.upper().replace("-", "_")
    return _SUBTYPES.get(name, name)


def _extension(path: str) -> str:
    return os.path.splitext(path)[1][1:].upper()


def _container_named(name: str) -> str | None:
    name = _CONTAINERS.get(name, name)
    return name if name in _listed(_soundfile()) and name not in _READ_ONLY else None


def _container_names() -> str:
    return ", ".join(sorted(filter(_container_named, _listed(_soundfile())))).lower()
