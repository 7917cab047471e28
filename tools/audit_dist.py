"""Check what a Linux wheel and its sdist hold: python tools/audit_dist.py SDIST WHEEL."""

import io
import sys
import tarfile
import zipfile
from pathlib import Path

from elftools.elf.elffile import ELFFile

LARGEST_WHEEL = 3_000_000
EXTENSION = ".abi3.so"
C_LIBRARIES = ("libc.so", "libm.so", "libpthread.so", "ld-linux")


def faults_in_files(sdist, wheel):
    with tarfile.open(sdist) as archive:
        sources = {member.name.partition("/")[2] for member in archive if member.isfile()}
    for name in sorted(name for name in sources if name.endswith((".so", ".pyd", ".pyc", ".o"))):
        yield f"the sdist holds the built file {name}"
    package = [name.removeprefix("src/") for name in sources if name.startswith("src/")]
    wanted = {name for name in package if name.endswith((".py", ".pyi", "/py.typed"))}
    wanted |= {"firlane/_commit.py", "firlane/api.pxd", "firlane/include/firlane/api.h"}
    wanted |= {name.removesuffix(".pyx") + EXTENSION for name in package if name.endswith(".pyx")}
    names = [name for name in wheel.namelist() if ".dist-info/" not in name and name[-1] != "/"]
    for name in sorted(wanted.symmetric_difference(names)):
        yield f"the wheel {'lacks' if name in wanted else 'should not hold'} {name}"


def faults_in_extension(name, binary):
    elf = ELFFile(io.BytesIO(binary))
    for tag in elf.get_section_by_name(".dynamic").iter_tags("DT_NEEDED"):
        if not tag.needed.startswith(C_LIBRARIES):
            yield f"{name} needs {tag.needed}"
    for symbol in elf.get_section_by_name(".dynsym").iter_symbols():
        if symbol.name.startswith(("_Z", "__cxa_", "__gxx_")) and symbol.name != "__cxa_finalize":
            yield f"{name} has the C++ symbol {symbol.name}"


def faults(sdist, wheel):
    if "-cp311-abi3-manylinux" not in wheel.name:
        yield "the wheel's tag is not cp311-abi3-manylinux: build it with Python 3.11"
    if wheel.stat().st_size >= LARGEST_WHEEL:
        yield f"the wheel is not under {LARGEST_WHEEL:,} bytes"
    with zipfile.ZipFile(wheel) as archive:
        yield from faults_in_files(sdist, archive)
        for name in archive.namelist():
            if name.endswith(EXTENSION):
                yield from faults_in_extension(name, archive.read(name))


if __name__ == "__main__":
    sdist, wheel = map(Path, sys.argv[1:])
    print(f"{wheel.name}: {wheel.stat().st_size:,} bytes", flush=True)
    sys.exit("\n".join(faults(sdist, wheel)) or 0)
