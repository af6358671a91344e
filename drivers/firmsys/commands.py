"""The commands that only a FirmSYS reader has."""

from pydantic import Field

from drivers.cards.iso15693 import NXP, Target, find_target
from drivers.cards.iso15693_control import Checked
from drivers.commands.declaration import Args, CardArgs, CardResult, Done, command
from drivers.errors import NoTag, ReaderError, TagError, Unsupported
from drivers.firmsys.codes import BAUDS, Eas, Op
from drivers.firmsys.driver import Firmsys
from drivers.firmsys.settings import Calibration
from drivers.values import Hex, Model


class Registers(Model):
    baud: int = Field(description="Speed of the serial line.")
    buzzer: bool = Field(description="Whether the buzzer is enabled.")


@command("read", repeatable=True)
def get_registers(reader: Firmsys, args: Args) -> Registers:
    """Read the reader's serial speed and buzzer setting."""
    baud_code, buzzer = reader.read_registers()
    return Registers(baud=BAUDS[baud_code], buzzer=buzzer)


class Buzzer(Args):
    on: bool = Field(description="False mutes the buzzer.")


@command("configure", repeatable=True)
def set_buzzer(reader: Firmsys, args: Buzzer) -> Done:
    """Enable or mute the reader's buzzer, and read the setting back."""
    baud_code, _ = reader.read_registers()
    reader.ask_reader(Op.WRITE_REGISTERS.request(baud_code, args.on))
    if reader.read_registers() != (baud_code, args.on):
        raise ReaderError("the reader accepted the setting but holds another")
    return Done()


class RfCalibration(Args):
    value: Calibration


@command("configure", repeatable=True)
def set_rf_calibration(reader: Firmsys, args: RfCalibration) -> Done:
    """Adjust the radio signal for tags that answer badly. To keep the value, use the setting `rf_calibration`."""
    reader.calibrate(args.value)
    return Done()


@command("configure", repeatable=True)
def set_ready(reader: Firmsys, args: Args) -> Done:
    """Put the reader into its ready state. Scanning does not need it."""
    reader.ask_reader(Op.READY.request())
    return Done()


def _lone_nxp_tag(reader: Firmsys, args: CardArgs) -> Target:
    target = find_target(reader, args.uid, addressed=False)
    if target.manufacturer != NXP:
        raise Unsupported(f"EAS needs an NXP tag, whose uid starts with E004; this is {target.hex}")
    return target


def _switch_eas(reader: Firmsys, args: CardArgs, on: bool) -> Checked:
    target = _lone_nxp_tag(reader, args)
    reader.change_tag(target, (Eas.SET if on else Eas.RESET).request())
    try:
        alarms = reader.eas_sequence(target) is not None
    except NoTag:
        return Checked(uid=target.hex, verified=False)
    if alarms != on:
        raise TagError(f"the tag accepted the change, but its alarm is {'on' if alarms else 'off'}")
    return Checked(uid=target.hex, verified=True)


@command("write")
def eas_set(reader: Firmsys, args: CardArgs) -> Checked:
    """Arm an NXP tag's anti-theft (EAS) bit, and check it. The tag must be alone."""
    return _switch_eas(reader, args, on=True)


@command("write")
def eas_reset(reader: Firmsys, args: CardArgs) -> Checked:
    """Clear an NXP tag's anti-theft (EAS) bit, and check it. The tag must be alone."""
    return _switch_eas(reader, args, on=False)


@command("irreversible")
def eas_lock(reader: Firmsys, args: CardArgs) -> CardResult:
    """Fix an NXP tag's anti-theft (EAS) bit as it is, for good. The tag must be alone."""
    target = _lone_nxp_tag(reader, args)
    reader.change_tag(target, Eas.LOCK.request())
    return CardResult(uid=target.hex)


class Alarm(CardResult):
    alarm: bool = Field(description="Whether the EAS bit is set.")
    data: Hex | None = Field(None, description="The 32-byte EAS sequence, if it is.")


@command("read", repeatable=True)
def eas_alarm(reader: Firmsys, args: CardArgs) -> Alarm:
    """Tell whether an NXP tag's anti-theft (EAS) bit is set. The tag must be alone."""
    target = _lone_nxp_tag(reader, args)
    sequence = reader.eas_sequence(target)
    return Alarm(uid=target.hex, alarm=sequence is not None, data=sequence)
