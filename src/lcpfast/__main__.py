"""Print what a C or C++ build needs to find lcpfast."""

from __future__ import annotations

import argparse
import sysconfig
from pathlib import Path

from ._api.config import __version__, get_include


def _libraries() -> str:
    folder, version, *others = sysconfig.get_config_vars("LIBDIR", "LDVERSION", "LIBS", "SYSLIBS")
    if not sysconfig.get_config_var("Py_ENABLE_SHARED"):  # extension modules then link to main()
        others += [
            f"-L{sysconfig.get_config_var('LIBPL')}",
            sysconfig.get_config_var("LINKFORSHARED"),
        ]
    return " ".join([f"-L{folder} -Wl,-rpath,{folder} -lpython{version}", *filter(None, others)])


def main() -> None:
    share = Path(get_include()).parent / "share"
    facts = {
        "--cflags": (f"-I{get_include()} -I{sysconfig.get_path('include')}", "for the compiler"),
        "--libs": (_libraries(), "for the linker, in a program with its own main()"),
        "--cmakedir": (share / "cmake" / "lcpfast", "the value for lcpfast_DIR"),
        "--pkgconfigdir": (share / "pkgconfig", "the folder for PKG_CONFIG_PATH"),
        "--version": (__version__, "of lcpfast"),
    }
    parser = argparse.ArgumentParser("lcpfast-config", description=__doc__)
    for flag, (value, meaning) in facts.items():
        parser.add_argument(flag, dest="shown", action="append_const", const=value, help=meaning)
    print(*parser.parse_args().shown or [parser.format_help()])


if __name__ == "__main__":
    main()
