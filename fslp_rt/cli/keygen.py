"""`fslp-rt keygen`: a secret key in a file, and its public key on standard output."""

import argparse
import sys
from pathlib import Path

from fslp_rt.cli.options import DONE
from fslp_rt.config import ConfigError
from fslp_rt.wire.keys import create_key_file, read_key_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="where the secret key goes")
    parser.add_argument(
        "--show", action="store_true", help="only print the public key of an existing FILE"
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.show:
        public, _ = read_key_file(arguments.file, "FILE")
        print(public.decode())
        return DONE
    try:
        print(create_key_file(arguments.file))
    except OSError as error:
        raise ConfigError(f"cannot create {arguments.file}: {error.strerror}") from None
    print(f"That is the public key. The secret key is in {arguments.file}.", file=sys.stderr)
    return DONE
