"""Reads the files that `[bridge]` names for OPC UA. No error repeats what is in one."""

from collections.abc import Callable
from typing import Any

from fslp_rt.config.schema import ConfigError
from fslp_rt.config.text import decode

_MOST_BYTES = 64 * 1024


def read_password(path: str) -> str:
    password = decode(_read(path, "bridge.password_file")).partition("\n")[0]
    if not password:
        raise ConfigError(f"bridge.password_file: the first line of {path} is empty")
    return password


def read_certificate(path: str, setting: str) -> Any:
    """In PEM or DER, whatever the file is called."""
    from cryptography import x509

    loaders = x509.load_pem_x509_certificate, x509.load_der_x509_certificate
    return _parsed(path, setting, "a certificate", *loaders)


def read_private_key(path: str, setting: str, certificate: Any) -> Any:
    from cryptography.hazmat.primitives import serialization

    key = _parsed(
        path,
        setting,
        "a private key without a passphrase",
        lambda raw: serialization.load_pem_private_key(raw, None),
        lambda raw: serialization.load_der_private_key(raw, None),
    )
    if key.public_key() != certificate.public_key():
        raise ConfigError(f"{setting}: {path} is not the key of its certificate")
    return key


def application_uri(certificate: Any, setting: str) -> str:
    """OPC UA wants a program to call itself what its certificate calls it."""
    from cryptography import x509

    for extension in certificate.extensions:
        if isinstance(extension.value, x509.SubjectAlternativeName):
            for uri in extension.value.get_values_for_type(x509.UniformResourceIdentifier):
                return str(uri)
    raise ConfigError(f"{setting}: OPC UA needs a certificate with a URI in its subjectAltName")


def _parsed(path: str, setting: str, kind: str, *loaders: Callable[[bytes], Any]) -> Any:
    raw = _read(path, setting)
    for load in loaders:
        try:
            return load(raw)
        except (ValueError, TypeError):
            continue
    raise ConfigError(f"{setting}: {path} is not {kind}, in PEM or DER")


def _read(path: str, setting: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(_MOST_BYTES)
    except OSError as error:
        # Not the path: a password that was given in place of its file would be printed.
        raise ConfigError(f"cannot read the file that {setting} names: {error.strerror}") from None
