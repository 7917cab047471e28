"""Audio files and pipes, streamed in constant memory."""

from firlane._io.audio.encoding import Encoding
from firlane._io.audio.formats import AudioFormat
from firlane._io.audio.reader import AudioReader, TruncatedAudioWarning, read_audio
from firlane._io.audio.writer import AudioWriter, write_audio

__all__ = [
    "AudioFormat",
    "AudioReader",
    "AudioWriter",
    "Encoding",
    "TruncatedAudioWarning",
    "read_audio",
    "write_audio",
]
