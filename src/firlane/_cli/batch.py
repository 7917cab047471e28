"""Which file goes where, for the commands that turn audio files into audio files."""

import errno
import os
import stat
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from firlane._cli import values
from firlane._io.audio import formats

# What a folder may hold for the media extra to read, beside the formats that can be written.
_MEDIA_ENDINGS = frozenset(
    ".aac .ac3 .ape .m4a .m4b .mka .mkv .mov .mp2 .mp4 .sox .tta .webm .wma .wv".split()  # noqa: SIM905
)
_MOST_JOBS = 1024


class Task(NamedTuple):
    source: str
    target: str
    in_place: bool
    size: int  # of the source, in bytes; 0 if unknown


class Batch(NamedTuple):
    tasks: list[Task]
    folder: str | None  # OUT, if that is a folder


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        metavar="IN",
        nargs="+",
        help="audio files, folders of them, or - for standard input; without -o, IN then OUT",
    )
    add(
        "-o",
        "--output",
        metavar="OUT",
        help="a file, a folder, or - for standard output; may be IN",
    )
    add(
        "-j",
        "--jobs",
        metavar="N",
        type=values.whole_number(1, _MOST_JOBS),
        help="how many files to work on at once (default: one for each core)",
    )
    parser.set_defaults(check=_check_names)


def _check_names(parser: ArgumentParser, args: Namespace) -> None:
    if args.output is None and len(args.files) == 1:
        parser.error("the following arguments are required: OUT, after IN or as -o OUT")
    if args.output is None and len(args.files) > 2:
        parser.error(f"{len(args.files)} names, but no -o: for several inputs, add -o FOLDER")


def plan(args: Namespace, also_read: Mapping[str, str]) -> Batch:
    """Pair inputs with outputs, and refuse any pairing that would lose a file.

    `also_read` names other files that are in use, each with its option.
    """
    *names, output = args.files if args.output is None else [*args.files, args.output]
    names = expand_patterns(names)
    if _means_a_folder(output, names, args):
        if "-" in names:
            raise ValueError("standard input has no name to take in a folder: give OUT as a file")
        sources = [source for name in names for source in _expand(name)]
        pairs = [(each, os.path.join(output, _output_name(each, args.type))) for each in sources]
        return Batch(_checked(pairs, also_read), output)
    return Batch(_checked([(names[0], output)], also_read), None)


def expand_patterns(names: list[str]) -> list[str]:
    """Expand `*`, `?` and `[...]` in names that no file has, as Windows's shells do not."""
    expanded = []
    for name in names:
        found = [name]
        if set(name) & set("*?[") and not os.path.lexists(name):
            import glob

            # On Windows, brackets are ordinary in a name.
            found = glob.glob(name.replace("[", "[[]")) or glob.glob(name)
            if not found and set(name) & set("*?"):
                raise FileNotFoundError(errno.ENOENT, "No such file: nothing matches", name)
        expanded += sorted(found or [name])
    return expanded


def _means_a_folder(output: str, names: list[str], args: Namespace) -> bool:
    if output != "-" and (os.path.isdir(output) or output.endswith(("/", os.sep))):
        return True
    is_a_file = output == "-" or os.path.exists(output) or formats.is_audio_name(output)
    if len(names) > 1 or (names[0] != "-" and os.path.isdir(names[0])):
        if is_a_file:
            raise ValueError(f"several inputs cannot all go to {output}: give -o a folder")
        return True
    # `*.wav -o out` must not change its meaning when the pattern matches only one file.
    is_bare = not is_a_file and not os.path.splitext(output)[1]
    return is_bare and args.output is not None and names != ["-"]


def _expand(name: str) -> Iterator[str]:
    """A file's own name, or the audio files in a folder. Its subfolders are not entered."""
    if not os.path.isdir(name):
        yield name
        return
    found = sorted(
        entry.path
        for entry in os.scandir(name)
        if not entry.name.startswith(".") and not entry.is_dir() and _is_readable_name(entry.name)
    )
    if not found:
        raise ValueError(f"the folder {name} holds no audio files")
    yield from found


def _is_readable_name(name: str) -> bool:
    return formats.is_audio_name(name) or os.path.splitext(name)[1].lower() in _MEDIA_ENDINGS


def _output_name(source: str, container: str | None) -> str:
    name = os.path.basename(source)
    if container is None and formats.is_audio_name(name):
        return name
    return f"{os.path.splitext(name)[0]}.{(container or 'wav').lower()}"


def _checked(pairs: list[tuple[str, str]], also_read: Mapping[str, str]) -> list[Task]:
    readers = {_identity(source): source for source, _ in pairs}
    writers: dict[str, str] = {}
    tasks = []
    for source, target in pairs:
        place = os.path.realpath(target)
        place = place.casefold() if sys.platform in ("darwin", "win32") else place
        if place in writers:
            raise ValueError(f"{writers[place]} and {source} would both be written to {target}")
        writers[place] = source
        existing = _identity(target, is_output=True)
        in_place = existing is not None and existing == _identity(source)
        if existing is not None:
            refuse_overwriting(target, also_read)
        if in_place and target == "-":
            raise ValueError(f"standard output is {source} itself: give that name as OUT instead")
        if existing is not None and existing in readers and not in_place:
            raise ValueError(f"{source} would be written over {readers[existing]}, another input")
        size = os.path.getsize(source) if os.path.isfile(source) else 0
        tasks.append(Task(source, target, in_place, size))
    return tasks


def refuse_overwriting(target: str, also_read: Mapping[str, str]) -> None:
    existing = _identity(target, is_output=True)
    for name, option in also_read.items():
        if existing is not None and existing == _identity(name):
            raise ValueError(f"{target} is also the {option} file: give the output another name")


def _identity(name: str, *, is_output: bool = False) -> tuple[int, int | str] | None:
    """What two names of one regular file have in common. `-` is a standard stream."""
    try:
        status = os.stat((sys.stdout if is_output else sys.stdin).fileno() if name == "-" else name)
    except (OSError, ValueError, AttributeError):
        return None
    if not stat.S_ISREG(status.st_mode):
        return None
    # On Windows, some drives give every file the number 0.
    return status.st_dev, status.st_ino or os.path.normcase(os.path.realpath(name))
