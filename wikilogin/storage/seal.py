"""Encrypts records, and detects any change to them. See docs/maintainers/storage.md."""

import hmac
import json
import os
import time
from dataclasses import dataclass, field
from typing import Any

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

VERSION = 1
NONCE_BYTES = 12
#: The content of a record. It must be possible to write it as JSON.
Data = dict[str, Any]
_DECODER = json.JSONDecoder()


@dataclass(slots=True)
class Record:
    """A record's data, and the Unix time at which it expires."""

    data: Data = field(repr=False)
    expires: float


class Seal:
    """Names, encrypts and decrypts records with one SECRET_KEY."""

    def __init__(self, secret_key: str) -> None:
        secret = secret_key.encode()
        self._name_hmac = hmac.new(
            hmac.digest(secret, b"wikilogin names", "sha256"), None, "sha256"
        )
        self._cipher = AESGCM(hmac.digest(secret, b"wikilogin records", "sha256"))

    def key_for(self, kind: str, name: str) -> str:
        """Return a record's key in the store. It shows no id, and no other tool can guess it."""
        digest = self._name_hmac.copy()
        digest.update(f"{kind}:{name}".encode(errors="surrogatepass"))
        return "wikilogin:" + digest.hexdigest()

    def encrypt(self, key: str, record: Record) -> bytes:
        """Encrypt a record for one key of the store. Under any other key, it will not decrypt."""
        content = {"version": VERSION, "expires": record.expires, "data": record.data}
        nonce = os.urandom(NONCE_BYTES)
        plain = json.dumps(content, separators=(",", ":")).encode()
        return nonce + self._cipher.encrypt(nonce, plain, key.encode())

    def decrypt(self, key: str, stored: bytes) -> Record | None:
        """Return the record, or None if it is expired, damaged, or not what `encrypt` made."""
        nonce, ciphertext = stored[:NONCE_BYTES], stored[NONCE_BYTES:]
        try:
            plain = self._cipher.decrypt(nonce, ciphertext, key.encode())
        except (InvalidTag, ValueError):
            return None
        # Every page decrypts a record, and this is faster than `json.loads`.
        content = _DECODER.raw_decode(plain.decode())[0]
        if content["version"] != VERSION or content["expires"] <= time.time():
            return None
        return Record(content["data"], content["expires"])
