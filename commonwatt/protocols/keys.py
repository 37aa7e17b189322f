"""CURVE keys, and the file that holds a secret one."""

import json
import re
import struct
from pathlib import Path

import zmq
from zmq.utils import z85

from commonwatt.errors import InputError
from commonwatt.output.folder import write_file

KEY_FILE = "secret.key"
KEY_FORMAT = 1
_Z85 = re.compile(r"[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}")
_HEX = re.compile(r"[0-9a-fA-F]{64}")


def public_key(text: str) -> str:
    """As 64 hexadecimal digits, which a shell and YAML leave alone. Z85 is read too."""
    text = text.strip()
    if _HEX.fullmatch(text):
        return text.lower()
    try:
        if _Z85.fullmatch(text):
            return bytes(z85.decode(text)).hex()
    except struct.error as error:
        raise ValueError(f"'{text}' is no key: {error}") from None
    raise ValueError(f"'{text:.70}' is no public key, which has 64 hexadecimal digits")


def create_key(folder: Path) -> str:
    """Write a new secret key that only its owner can read. Returns the public key."""
    public, secret = zmq.curve_keypair()
    keys = {"public": public_key(public.decode()), "secret": public_key(secret.decode())}
    write_file(folder / KEY_FILE, [json.dumps({"format": KEY_FORMAT} | keys), "\n"], private=True)
    return keys["public"]


def read_secret(folder: Path) -> bytes:
    """The 32 bytes of the secret key in this folder. Raises `InputError` if it has none."""
    path = folder / KEY_FILE
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] != KEY_FORMAT:
            raise InputError(f"{path}: format {stored['format']} is not one this version reads")
        return bytes.fromhex(public_key(stored["secret"]))
    except OSError as error:
        raise InputError(
            f"{path}: {error.strerror}; make it with: commonwatt keygen {folder}"
        ) from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: this is no key file") from None


def public_of(secret: bytes) -> str:
    """The public key that belongs to a secret one, in hexadecimal digits."""
    return public_key(zmq.curve_public(z85.encode(secret)).decode())
