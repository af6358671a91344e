"""The simulated reader's commands for type B, FeliCa, ISO 15693 and UHF tags."""

import struct

from drivers.cards.iso15693 import ADDRESSED, HIGH_RATE, Code
from drivers.cards.uhf import BANKS
from drivers.compro.codes import ANY_FELICA_SYSTEM, ONE_TAG, UHF_AREAS, UHF_LOCK_ACTIONS, Op, Status
from drivers.compro.simulator.front_end import Failure, FrontEnd, Handlers, first
from drivers.simulation import iso15693, uhf
from drivers.simulation.smart_cards import FelicaCard, TypeBCard

FLAGS = bytes([HIGH_RATE | ADDRESSED])


class OtherCards:
    def __init__(self, front_end: FrontEnd) -> None:
        self._front_end = front_end
        # As in the standard, it fits every tag whose EPC memory starts with it.
        self.uhf_mask = b""

    def handlers(self) -> Handlers:
        cards = self._front_end.cards
        return {
            Op.REQUEST_B: self._request_b,
            Op.APDU_B: lambda data: first(cards(TypeBCard)).apdu(data),
            Op.REQUEST_FELICA: self._request_felica,
            Op.APDU_FELICA: lambda data: first(cards(FelicaCard)).exchange(data),
            Op.INVENTORY_15693: self._inventory_15693,
            # The host sends these two a uid from E0 on; the air has it the other way round.
            Op.STANDARD_15693: lambda data: self._over_air(FLAGS + data[:1] + data[1:9][::-1] + data[9:]),
            Op.CUSTOM_15693: lambda data: self._over_air(FLAGS + data[:2] + data[2:10][::-1] + data[10:]),
            Op.TRANSFER_15693: self._over_air,
            Op.UHF_INVENTORY: self._inventory_uhf,
            Op.UHF_SELECT: self._select_uhf,
            Op.UHF_READ: self._read_uhf,
            Op.UHF_WRITE: self._write_uhf,
            Op.UHF_LOCK: lambda data: first(self._uhf_tags()).lock(
                UHF_AREAS[data[0]], UHF_LOCK_ACTIONS[data[1]], data[2:]
            ),
            Op.UHF_KILL: lambda data: first(self._uhf_tags()).kill(data),
        }

    def _request_b(self, data: bytes) -> bytes:
        card = first(self._front_end.cards(TypeBCard))
        atqb = card.request()
        if data[0]:
            card.attrib()
        return atqb

    def _request_felica(self, system_code: bytes) -> bytes:
        cards = self._front_end.cards(FelicaCard)
        card = first([card for card in cards if system_code in (ANY_FELICA_SYSTEM, card.system_code)])
        return card.uid + card.pmm

    def _inventory_15693(self, data: bytes) -> bytes:
        cards = iso15693.inventory(self._front_end.field, self._front_end.antenna)
        if not cards:
            raise Failure(Status.NO_CARD)
        return b"".join(card.uid for card in cards[: 1 if data[0] == ONE_TAG else 100])

    def _over_air(self, request: bytes) -> bytes:
        response = iso15693.broadcast(self._front_end.field, request, self._front_end.antenna)
        if response is None or request[1] == Code.STAY_QUIET:
            raise Failure(Status.CARD_TIMEOUT)
        return response

    def _uhf_tags(self) -> list[uhf.UhfCard]:
        tags = uhf.inventory(self._front_end.field, self._front_end.antenna)
        return [tag for tag in tags if tag.banks["epc"][4:].startswith(self.uhf_mask)]

    def _inventory_uhf(self, _: bytes) -> bytes:
        if not (tags := self._uhf_tags()):
            raise Failure(Status.NO_CARD)
        return b"".join(bytes([len(tag.uid)]) + tag.uid for tag in tags)

    def _select_uhf(self, data: bytes) -> None:
        self.uhf_mask = data[1:] if data[0] else b""

    def _read_uhf(self, data: bytes) -> bytes:
        bank, word, count, password = struct.unpack(">BIH4s", data)
        return first(self._uhf_tags()).read(BANKS[bank], word, count, password)

    def _write_uhf(self, data: bytes) -> None:
        bank, word, count, password = struct.unpack_from(">BIH4s", data)
        (words,) = struct.unpack(f"{2 * count}s", data[11:])
        first(self._uhf_tags()).write(BANKS[bank], word, words, password)
