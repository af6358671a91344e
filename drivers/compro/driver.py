"""The comPro reader as a whole: identity, scanning and signals."""

import time

from drivers.commands.general import Beeper, RadioSwitch, RawFrames
from drivers.compro.antennas import Look
from drivers.compro.codes import Op, Status
from drivers.compro.mifare import Mifare
from drivers.compro.reporting import Reporting
from drivers.compro.settings import ComproSettings
from drivers.compro.uhf import UNKNOWN_SELECTION, Uhf
from drivers.compro.vicinity import Vicinity
from drivers.errors import InvalidRequest, ReaderError, Unsupported
from drivers.link import Link
from drivers.tag import Protocol, ReaderInfo, Tag
from drivers.values import printable

BEEP_UNIT = 0.01
# The reader beeps once for each request, so the driver waits through a series. No scan runs meanwhile.
LONGEST_BEEP_SERIES = 2.5


class Compro(Mifare, Vicinity, Uhf, Reporting, Beeper, RadioSwitch, RawFrames):
    def __init__(self, link: Link, settings: ComproSettings) -> None:
        super().__init__(link, settings)
        # Replies have a checksum; the lines of auto mode have none.
        self.checksummed = settings.mode == "poll"
        self._looks: dict[Protocol, Look] = {
            "iso14443a": lambda: [self.poll_type_a()],
            "iso14443b": lambda: [self.poll_type_b().tag()],
            "iso15693": self.poll_iso15693,
            "felica": lambda: [self.poll_felica()],
            "epc_gen2": self.poll_uhf,
        }

    def identify(self) -> ReaderInfo:
        # The manual does not have this command. Even a refusal proves that the device speaks the protocol.
        reply = self.exchange(Op.VERSION)
        version = printable(reply.body[1:]) if reply.body[0] == Status.OK else ""
        return ReaderInfo(model=version or "comPro", address=reply.device)

    def connect(self) -> ReaderInfo:
        info = self.identify()
        self.leave_read_only_mode()
        self._check_antennas()
        self._check_protocols()
        if self.settings.mode == "auto":
            try:
                self.prepare_stream()
            except Unsupported as error:
                raise Unsupported('this model has no read-only mode; set mode = "poll"', status=error.status) from None
        return info

    def scan(self, protocol: Protocol) -> list[Tag]:
        try:
            return self.survey(self._looks[protocol])
        except Unsupported as error:
            raise Unsupported(f"this model lacks {protocol}", status=error.status) from None

    def beep(self, duration: float, count: int) -> None:
        duration = min(duration, LONGEST_BEEP_SERIES / (2 * count - 1))
        start = time.monotonic()
        for number in range(count):
            time.sleep(max(start + 2 * duration * number - time.monotonic(), 0))
            self.request(Op.BEEP, bytes([max(round(duration / BEEP_UNIT), 1)]), duration)

    def switch_radio(self, on: bool) -> None:
        self.request(Op.SWITCH_RADIO, bytes([on]))

    def raw(self, body: bytes) -> bytes:
        if len(body) < 2:
            raise InvalidRequest("data: must start with a command code of two bytes")
        op, data = int.from_bytes(body[:2]), body[2:]
        if op == Op.UHF_SELECT:
            self.selection = data[1:] or UNKNOWN_SELECTION
        scan_time = int.from_bytes(data[:2]) / 1000 if op == Op.UHF_INVENTORY else 0
        return self.exchange(op, data, scan_time).body

    def _check_antennas(self) -> None:
        for antenna in self.settings.antennas:
            try:
                self.select_antenna(antenna)
            except (Unsupported, ReaderError) as error:
                raise Unsupported(f"can't select antenna {antenna}; check `antennas`", status=error.status) from None

    def _check_protocols(self) -> None:
        """A UHF model with the default protocols would otherwise be online and never see a tag."""
        wanted = self.settings.protocols
        if not any(map(self._has_protocol, wanted)):
            able = ", ".join(f'"{each}"' for each in self.settings.can_scan if self._has_protocol(each))
            way_out = f"set protocols = [{able}]" if able else "nor any other protocol; check `driver`"
            raise Unsupported(f"this model does not scan {' or '.join(wanted)}; {way_out}")

    def _has_protocol(self, protocol: Protocol) -> bool:
        try:
            self.scan(protocol)
        except Unsupported:
            return False
        return True
