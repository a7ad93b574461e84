"""CURVE key files. A file holds one secret key; its public key follows from it."""

import os
from pathlib import Path

import zmq

from fslp_rt.config import ConfigError

_KEY_LENGTH = 40


def create_key_file(path: Path) -> str:
    """Write a new secret key that only its owner can read, and return the public key."""
    public, secret = zmq.curve_keypair()
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    with os.fdopen(descriptor, "wb") as file:
        file.write(secret + b"\n")
    return public.decode()


def read_key_file(path: str, setting: str) -> tuple[bytes, bytes]:
    """The public and the secret key, in Z85. `setting` is the config key to blame."""
    try:
        with open(path, "rb") as file:
            secret = file.read(4 * _KEY_LENGTH).strip()
    except OSError as error:
        raise ConfigError(f"{setting}: cannot read {path}: {error.strerror}") from None
    try:
        return zmq.curve_public(secret), secret
    except (ValueError, zmq.ZMQError):
        raise ConfigError(f"{setting}: {path} is not a key file from `fslp-rt keygen`") from None
