"""`burstline examples`."""

import argparse
import sys

from burstline import examples


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="print this example, to be saved with > NAME.toml")


def run(options: argparse.Namespace) -> int:
    if options.name:
        # A study is UTF-8, whatever the console's code page.
        sys.stdout.buffer.write(examples.text(options.name).encode())
        return 0
    width = max(map(len, examples.names()))
    for name in examples.names():
        print(f"{name:<{width}}  {examples.question(name)}")
    return 0
