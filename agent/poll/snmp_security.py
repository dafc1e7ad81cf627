"""The secrets of an SNMP device, in pysnmp's terms."""

from dataclasses import dataclass, field

from pysnmp.entity import config

from agent.core.errors import InputError
from agent.spec.poll import SnmpSpec
from agent.spec.secrets import read_secret

_AUTH = {
    "md5": config.USM_AUTH_HMAC96_MD5,
    "sha": config.USM_AUTH_HMAC96_SHA,
    "sha224": config.USM_AUTH_HMAC128_SHA224,
    "sha256": config.USM_AUTH_HMAC192_SHA256,
    "sha384": config.USM_AUTH_HMAC256_SHA384,
    "sha512": config.USM_AUTH_HMAC384_SHA512,
}
_PRIV = {
    "des": config.USM_PRIV_CBC56_DES,
    "aes": config.USM_PRIV_CFB128_AES,
    "aes192": config.USM_PRIV_CFB192_AES_BLUMENTHAL,
    "aes256": config.USM_PRIV_CFB256_AES_BLUMENTHAL,
    "aes192c": config.USM_PRIV_CFB192_AES,
    "aes256c": config.USM_PRIV_CFB256_AES,
}
_SHORTEST_PASSPHRASE = 8


@dataclass(frozen=True)
class Community:
    """The secret of SNMP v2c."""

    secret: bytes = field(repr=False)


@dataclass(frozen=True)
class User:
    """A user of SNMP v3."""

    name: bytes
    auth: tuple[int, ...]
    auth_key: bytes = field(repr=False)
    priv: tuple[int, ...]
    priv_key: bytes | None = field(repr=False)


def load_security(device: str, spec: SnmpSpec) -> Community | User:
    secrets = {}
    for key, path in spec.secret_files.items():
        place = f"poll.{device}.snmp.{key}"
        secrets[key] = read_secret(path, place).encode()
        if spec.user and len(secrets[key]) < _SHORTEST_PASSPHRASE:
            raise InputError("an SNMP v3 passphrase has at least 8 characters", key=place)
    if spec.user is None:
        return Community(secrets["community_file"])
    priv = _PRIV[spec.priv] if spec.priv_file else config.USM_PRIV_NONE
    return User(
        spec.user.encode(), _AUTH[spec.auth], secrets["auth_file"], priv, secrets.get("priv_file")
    )
