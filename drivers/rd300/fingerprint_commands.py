"""Commands for the RD300 models that have a fingerprint sensor."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from drivers.cards.writing import spans
from drivers.commands.declaration import Args, Data, Done, command
from drivers.errors import BadReply, ReaderError, ReplyTimeout, sized
from drivers.rd300 import codes
from drivers.rd300.codes import FINGER_UID_SIZE, FINGER_UIDS_AT_ONCE, FINGERPRINTS, Op, Status
from drivers.rd300.driver import Rd300
from drivers.rd300.sensor import ALL_TAKES, IMAGE, TEMPLATE, ask, outcome
from drivers.values import Bytes, Hex, Model

FingerUid = Annotated[bytes, Bytes(FINGER_UID_SIZE)]


class OnOff(Args):
    on: bool = Field(description="On or off.")


class Switched(Model):
    acknowledged: bool = Field(description="False if the reader did not answer; the manual promises no reply.")


def _switch(reader: Rd300, mode: int) -> Switched:
    try:
        status = reader.exchange(Op.FINGER_POWER, bytes([mode])).status
    except ReplyTimeout:
        # Raises if the reader itself has gone silent.
        reader.identify()
        return Switched(acknowledged=False)
    if status != Status.OK:
        raise ReaderError("the reader has no fingerprint sensor, or it did not respond", status=status)
    return Switched(acknowledged=True)


@command("configure", repeatable=True)
def fingerprint_power(reader: Rd300, args: OnOff) -> Switched:
    """Switch the fingerprint sensor on or off."""
    return _switch(reader, codes.SENSOR_ON if args.on else codes.SENSOR_OFF)


@command("signal", repeatable=True)
def fingerprint_led(reader: Rd300, args: OnOff) -> Switched:
    """Switch the fingerprint sensor's light on or off."""
    return _switch(reader, codes.SENSOR_LED_ON if args.on else codes.SENSOR_LED_OFF)


class Finger(Args):
    # The bound also keeps out the numbers that mean "all".
    number: int = Field(ge=0, lt=FINGERPRINTS, description="The fingerprint's place in the reader.")

    @property
    def subject(self) -> bytes:
        return self.number.to_bytes(2)


class Enrolled(Model):
    enrolled: bool


@command("read", repeatable=True)
def fingerprint_check(reader: Rd300, args: Finger) -> Enrolled:
    """Tell whether a number holds a fingerprint."""
    return Enrolled(enrolled=outcome(reader, Op.FINGER_CHECK, args.subject))


class Count(Model):
    count: int


@command("read", repeatable=True)
def fingerprint_count(reader: Rd300, args: Args) -> Count:
    """Count the enrolled fingerprints."""
    reply = sized(ask(reader, Op.FINGER_CHECK), 3, 4)
    if not any(reply[2:]):
        raise ReaderError("the sensor failed to count; check that it is on")
    return Count(count=int.from_bytes(reply[:2]))


@command("configure")
def fingerprint_delete(reader: Rd300, args: Finger) -> Done:
    """Delete one fingerprint."""
    if not outcome(reader, Op.FINGER_DELETE, args.subject):
        raise ReaderError(f"the sensor failed to delete fingerprint {args.number}; check that it is enrolled")
    return Done()


@command("irreversible")
def fingerprint_delete_all(reader: Rd300, args: Args) -> Done:
    """Delete every fingerprint."""
    if not outcome(reader, Op.FINGER_DELETE, codes.DELETE_ALL, ALL_TAKES):
        raise ReaderError("the sensor failed to delete its fingerprints; check that it is on")
    return Done()


class Enroll(Finger):
    timeout: float = Field(30, gt=0, le=120, description="Seconds to wait for the reader to finish.")


@command("configure")
def fingerprint_enroll(reader: Rd300, args: Enroll) -> Done:
    """Enroll the finger that is put on the sensor. Nothing is scanned meanwhile."""
    if not outcome(reader, Op.FINGER_ENROLL, args.subject, args.timeout):
        raise ReaderError("the sensor enrolled nothing; check that the number is free, and press the finger flat")
    return Done()


class Identification(Args):
    on: bool = Field(description="Whether the reader identifies fingers by itself.")
    green_time: int = Field(
        0, ge=0, le=255 * 60, multiple_of=60, description="The energy-saving time: seconds, in whole minutes."
    )
    identifier: FingerUid = Field("00" * 8, validate_default=True, description="The manual's unexplained ID.")


@command("configure", repeatable=True)
def fingerprint_set_identify(reader: Rd300, args: Identification) -> Done:
    """Switch automatic identification on or off. A known finger is then reported by its fingerprint uid."""
    setting = bytes([args.on, args.green_time // 60, 0, 0]) + args.identifier
    if ask(reader, Op.FINGER_IDENTIFY, setting) != setting:
        raise ReaderError("the reader accepted the setting but holds another")
    return Done()


class Template(Finger):
    data: Annotated[bytes, Bytes(TEMPLATE.size)] = Field(description="The whole template.")


class Image(Finger):
    data: Annotated[bytes, Bytes(IMAGE.size)] = Field(description="The whole image.")


@command("sensitive", repeatable=True)
def fingerprint_template_read(reader: Rd300, args: Finger) -> Data:
    """Read a fingerprint's whole template, 500 bytes."""
    return Data(data=TEMPLATE.read(reader, args.number))


@command("sensitive", repeatable=True)
def fingerprint_template_write(reader: Rd300, args: Template) -> Done:
    """Store a whole template under a number, in place of what it held, and read it back."""
    TEMPLATE.write(reader, args.number, args.data)
    if TEMPLATE.read(reader, args.number) != args.data:
        raise ReaderError("the reader accepted the template but holds another")
    return Done()


@command("sensitive", repeatable=True)
def fingerprint_image_read(reader: Rd300, args: Finger) -> Data:
    """Read a fingerprint's whole image, 19,200 bytes. Nothing is scanned during its 400 exchanges."""
    return Data(data=IMAGE.read(reader, args.number))


@command("sensitive", repeatable=True)
def fingerprint_image_write(reader: Rd300, args: Image) -> Done:
    """Send a whole image to the reader. Nothing is scanned during its 400 exchanges."""
    IMAGE.write(reader, args.number, args.data)
    return Done()


class UidRead(Finger):
    count: int = Field(1, ge=1, le=FINGERPRINTS, description="How many, from `number` on.")

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.number + self.count > FINGERPRINTS:
            raise ValueError(f"count: the last number is {FINGERPRINTS - 1}")
        return self


class UidWrite(Finger):
    uids: list[FingerUid] = Field(min_length=1, description="Eight bytes for each fingerprint, from `number` on.")

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.number + len(self.uids) > FINGERPRINTS:
            raise ValueError(f"uids: the last number is {FINGERPRINTS - 1}")
        return self


class Uids(Model):
    uids: list[Hex]


def _read_uids(reader: Rd300, number: int, count: int) -> list[bytes]:
    place = number.to_bytes(2) + bytes([count])
    reply = sized(ask(reader, Op.FINGER_UID, place), len(place) + count * FINGER_UID_SIZE)
    if not reply.startswith(place):
        raise BadReply("the reader sent the uids of other fingerprints")
    return [reply[at : at + FINGER_UID_SIZE] for at in range(len(place), len(reply), FINGER_UID_SIZE)]


@command("read", repeatable=True)
def fingerprint_uid_read(reader: Rd300, args: UidRead) -> Uids:
    """Read the uids by which the reader reports fingerprints."""
    parts = spans(args.number, args.count, FINGER_UIDS_AT_ONCE)
    return Uids(uids=[uid for number, count in parts for uid in _read_uids(reader, number, count)])


@command("configure", repeatable=True)
def fingerprint_uid_write(reader: Rd300, args: UidWrite) -> Done:
    """Set the uids by which the reader reports fingerprints, and read them back.

    Start and end each with a byte other than 00 and E0, or it can't be told from a card's.
    """
    for number, count in spans(args.number, len(args.uids), FINGER_UIDS_AT_ONCE):
        uids = args.uids[number - args.number :][:count]
        ask(reader, Op.FINGER_UID, number.to_bytes(2) + bytes([count]) + b"".join(uids))
        if _read_uids(reader, number, count) != uids:
            raise ReaderError(f"the reader accepted the uids from number {number} on but holds others")
    return Done()


@command("irreversible")
def fingerprint_uid_delete_all(reader: Rd300, args: Args) -> Done:
    """Delete every fingerprint's uid."""
    ask(reader, Op.FINGER_UID, codes.DELETE_ALL_UIDS, ALL_TAKES)
    return Done()


@command("irreversible")
def fingerprint_uid_randomize(reader: Rd300, args: Args) -> Done:
    """Replace every fingerprint's uid with a random one."""
    ask(reader, Op.FINGER_UID, codes.RANDOMIZE_UIDS, ALL_TAKES)
    return Done()
