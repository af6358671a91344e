"""The password and certificates. They are read at each connect, so that a renewal needs no restart."""

import ssl
from typing import NoReturn

from gateway.config.model import MqttConfig


def read_password(config: MqttConfig) -> str | None:
    if config.password_file:
        return config.password_file.read_text("utf-8-sig").rstrip("\r\n")
    return config.password.get_secret_value() if config.password else None


def _refuse_encrypted_key() -> NoReturn:
    # OpenSSL would otherwise ask on the terminal, and wait for ever.
    raise OSError("the key is encrypted; decrypt it with `openssl pkey`")


def tls_context(config: MqttConfig) -> ssl.SSLContext:
    # Not create_default_context: from Python 3.13 on it rejects the home-made CAs that small brokers use.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if config.ca_file:
        context.load_verify_locations(config.ca_file)
    else:
        context.load_default_certs()
    if config.cert_file:
        context.load_cert_chain(config.cert_file, config.key_file, password=_refuse_encrypted_key)
    return context


def credential_mistakes(config: MqttConfig) -> list[str]:
    mistakes = []
    for name in ("password_file", "ca_file", "cert_file", "key_file"):
        if path := getattr(config, name):
            try:
                path.read_text("utf-8")
            except OSError as error:
                mistakes.append(f"mqtt.{name}: can't read {path}: {error.strerror}")
            except UnicodeError:
                mistakes.append(f"mqtt.{name}: {path} is not UTF-8 text")
    if not mistakes and (config.ca_file or config.cert_file):
        try:
            tls_context(config)
        except OSError as error:
            mistakes.append(f"mqtt.ca_file, cert_file or key_file: they must be matching PEM files ({error})")
    return mistakes
