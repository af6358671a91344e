"""The radio: its strength, its antennas and the UHF link."""

from typing import Annotated, Literal

from pydantic import Field

from drivers.commands.declaration import Args, Done, command
from drivers.commands.general import Tags
from drivers.compro.codes import CONDUCTANCE_PROTOCOLS, LINK_PROFILES, LinkProfile, Op
from drivers.compro.driver import Compro
from drivers.compro.settings import Antenna, ScanTime
from drivers.contract import Session
from drivers.errors import BadReply, sized
from drivers.values import AnyCase, Model


class ForProtocol(Args):
    protocol: Annotated[Literal["iso14443a", "iso14443b", "iso15693"], AnyCase] = Field(
        description="Each protocol has a value of its own."
    )


class Conductance(Model):
    conductance: int = Field(ge=0, le=255, description="The register's value. The highest depends on the model.")


class NewConductance(ForProtocol, Conductance):
    pass


def _conductance(reader: Compro, args: ForProtocol) -> int:
    return sized(reader.request(Op.GET_CONDUCTANCE, bytes([CONDUCTANCE_PROTOCOLS[args.protocol]])), 1)[0]


@command("read", repeatable=True)
def get_conductance(reader: Compro, args: ForProtocol) -> Conductance:
    """Read the conductance of the antenna driver, which sets the field's strength."""
    return Conductance(conductance=_conductance(reader, args))


@command("configure", repeatable=True)
def set_conductance(reader: Compro, args: NewConductance) -> Done:
    """Store the conductance of the antenna driver, which sets the field's strength."""
    if _conductance(reader, args) != args.conductance:
        reader.request(Op.SET_CONDUCTANCE, bytes([CONDUCTANCE_PROTOCOLS[args.protocol], args.conductance]))
    return Done()


class Pause(Args):
    duration: float = Field(0.01, ge=0.001, le=10, description="Seconds without a field.")


@command("configure", repeatable=True)
def reset_rf(reader: Compro, args: Pause) -> Done:
    """Switch the radio field off for a moment, which resets every card in it."""
    reader.session = Session()
    reader.uncovered_tags |= reader.radio_is_off or bool(reader.quiet_uids)
    reader.request(Op.RESET_RADIO, round(args.duration * 1000).to_bytes(2), args.duration)
    reader.quiet_uids.clear()
    return Done()


class AntennaChoice(Args):
    antenna: Antenna = Field(description="Counted from 1.")


@command("configure", repeatable=True)
def select_antenna(reader: Compro, args: AntennaChoice) -> Done:
    """Switch to one antenna. With the setting `antennas`, the next search for a tag switches again."""
    reader.session = Session()
    reader.select_antenna(args.antenna)
    return Done()


class UhfScan(Args):
    scan_time: ScanTime = 1.0


@command("read", repeatable=True)
def uhf_scan(reader: Compro, args: UhfScan) -> Tags:
    """List the UHF tags found in a scan of a given length. A longer one finds more of a crowd."""
    return Tags(tags=reader.survey(lambda: reader.poll_uhf(args.scan_time)))


class UhfLink(Args):
    profile: Annotated[LinkProfile, AnyCase] = Field(
        description="Coding, link frequency and Tari. The factory's is `miller4_200khz_25us`."
    )


def _link_code(reader: Compro) -> int:
    return sized(reader.request(Op.UHF_GET_LINK), 1)[0]


@command("read", repeatable=True)
def get_uhf_link(reader: Compro, args: Args) -> UhfLink:
    """Read the UHF link profile."""
    code = _link_code(reader)
    if code not in LINK_PROFILES:
        raise BadReply(f"the reader has the link profile {code:02X}, which its manual does not list")
    return UhfLink(profile=LINK_PROFILES[code])


@command("configure", repeatable=True)
def set_uhf_link(reader: Compro, args: UhfLink) -> Done:
    """Set the UHF link profile, which trades speed against range."""
    code = next(code for code, profile in LINK_PROFILES.items() if profile == args.profile)
    if _link_code(reader) != code:
        reader.request(Op.UHF_SET_LINK, bytes([code]))
    return Done()
