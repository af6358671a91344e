"""The commands that have one name and one set of arguments on every driver that can do them."""

from drivers.cards import iso14443, iso15693, iso15693_control, mifare, mifare_values, ndef, ntag, uhf, uhf_radio
from drivers.commands import general, line, sequence
from drivers.commands.declaration import commands_in

SHARED_COMMANDS = commands_in(
    general, line, sequence, mifare, mifare_values, ntag, ndef, iso14443, iso15693, iso15693_control, uhf, uhf_radio
)
