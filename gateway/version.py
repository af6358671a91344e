from importlib.metadata import version

VERSION = version("rfid2mqtt")
