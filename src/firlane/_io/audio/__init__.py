"""Audio files and pipes, streamed in constant memory."""

from firlane._io.audio.reader import AudioReader, TruncatedAudioWarning, read_audio

__all__ = ["AudioReader", "TruncatedAudioWarning", "read_audio"]
