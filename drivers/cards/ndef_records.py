"""NDEF records as JSON, and as bytes. ndeflib is imported only when a message is encoded or decoded."""

from typing import Annotated, Any, Literal

from pydantic import Field

from drivers.errors import InvalidRequest, TagError
from drivers.values import Hex, Model


class UriRecord(Model):
    type: Literal["uri"]
    uri: str


class TextRecord(Model):
    type: Literal["text"]
    text: str
    language: str = Field("en", pattern=r"^[ -~]{1,63}$")


class MimeRecord(Model):
    type: Literal["mime"]
    mime_type: str = Field(pattern=r"^[\w.+-]+/[ -~]+$")
    data: Hex


class OtherRecord(Model):
    type: Literal["other"]
    name: str = Field(description="Such as urn:nfc:ext:android.com:pkg.")
    data: Hex


Record = Annotated[UriRecord | TextRecord | MimeRecord | OtherRecord, Field(discriminator="type")]


def encode_message(records: list[Record]) -> bytes:
    import ndef

    def convert(record: Record) -> Any:
        match record:
            case UriRecord():
                return ndef.UriRecord(record.uri)
            case TextRecord():
                return ndef.TextRecord(record.text, record.language)
            case MimeRecord():
                return ndef.Record(record.mime_type, data=record.data)
            case OtherRecord():
                return ndef.Record(record.name, data=record.data)

    try:
        return b"".join(ndef.message_encoder([convert(record) for record in records]))
    except (ndef.EncodeError, ValueError) as error:
        raise InvalidRequest(f"records: {error}") from None


def decode_message(message: bytes) -> list[Record]:
    import ndef

    def convert(record: Any) -> Record:
        if isinstance(record, ndef.UriRecord):
            return UriRecord(type="uri", uri=record.iri)
        if isinstance(record, ndef.TextRecord):
            return TextRecord(type="text", text=record.text, language=record.language)
        if "/" in record.type and ":" not in record.type:
            return MimeRecord(type="mime", mime_type=record.type, data=bytes(record.data))
        return OtherRecord(type="other", name=record.type, data=bytes(record.data))

    known = {"urn:nfc:wkt:U": ndef.UriRecord, "urn:nfc:wkt:T": ndef.TextRecord}
    try:
        # A record with no type is how some apps leave a tag empty.
        return [convert(record) for record in ndef.message_decoder(message, known_types=known) if record.type]
    except (ndef.DecodeError, ValueError):
        raise TagError("the tag's NDEF message is malformed; write a new one") from None
