"""Secret storage, written from the Matrix specification. Takes one JSON argument, and prints JSON."""

import base64
import hashlib
import hmac
import json
import os
import sys
from functools import reduce

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

BASE58 = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"
ALGORITHM = "m.secret_storage.v1.aes-hmac-sha2"


def decode(text):
    return base64.b64decode(text + "==")


def encode(data):
    return base64.b64encode(data).decode()


def crypt(key, name, iv, data):
    """The data after AES-CTR, and a function that gives the MAC of a ciphertext."""
    keys = HKDF(SHA256(), 64, bytes(32), name.encode()).derive(key)
    result = Cipher(algorithms.AES(keys[:32]), modes.CTR(iv)).encryptor().update(data)
    return result, lambda ciphertext: hmac.digest(keys[32:], ciphertext, "sha256")


def read(recovery_key, data):
    """The public key of each secret in the account data."""
    raw = reduce(lambda n, c: n * 58 + BASE58.index(c), recovery_key.replace(" ", ""), 0).to_bytes(35, "big")
    assert raw[:2] == b"\x8b\x01" and reduce(lambda a, b: a ^ b, raw) == 0
    key, key_id = raw[2:34], data["m.secret_storage.default_key"]["key"]
    description = data[f"m.secret_storage.key.{key_id}"]
    zeros, mac = crypt(key, "", decode(description["iv"]), bytes(32))
    assert description["algorithm"] == ALGORITHM and mac(zeros) == decode(description["mac"])
    public = {}
    for use in ("master", "self_signing", "user_signing"):
        name = f"m.cross_signing.{use}"
        iv, ciphertext, given = (decode(data[name]["encrypted"][key_id][part]) for part in ("iv", "ciphertext", "mac"))
        secret, mac = crypt(key, name, iv, ciphertext)
        assert mac(ciphertext) == given
        private = Ed25519PrivateKey.from_private_bytes(decode(secret.decode()))
        public[use] = encode(private.public_key().public_bytes_raw()).rstrip("=")
    return public


def write(passphrase, secrets):
    """Account data that holds the secrets under a passphrase."""
    key = hashlib.pbkdf2_hmac("sha512", passphrase.encode(), b"salt", 1000, 32)
    derivation = {"algorithm": "m.pbkdf2", "salt": "salt", "iterations": 1000}
    data = {
        "m.secret_storage.default_key": {"key": "one"},
        "m.secret_storage.key.one": {"algorithm": ALGORITHM, "passphrase": derivation},
    }
    for use, secret in secrets.items():
        name, iv = f"m.cross_signing.{use}", os.urandom(8) + bytes(8)
        ciphertext, mac = crypt(key, name, iv, secret.encode())
        sealed = {"iv": encode(iv), "ciphertext": encode(ciphertext), "mac": encode(mac(ciphertext))}
        data[name] = {"encrypted": {"one": sealed}}
    return data


arguments = json.loads(sys.argv[1])
print(json.dumps((write if "passphrase" in arguments else read)(**arguments)))
