"""Audio files and pipes, streamed in constant memory."""

from firlane._io.audio.encoding import Encoding
from firlane._io.audio.formats import AudioFormat
from firlane._io.audio.reader import (
    AudioReader,
    IncompleteAudioError,
    TruncatedAudioWarning,
    read_audio,
)
from firlane._io.audio.writer import AudioWriter, write_audio, write_directly

__all__ = [
    "AudioFormat",
    "AudioReader",
    "AudioWriter",
    "Encoding",
    "IncompleteAudioError",
    "TruncatedAudioWarning",
    "read_audio",
    "write_audio",
    "write_directly",
]
