"""A simulated RD300, with a fingerprint sensor."""

from drivers.rd300.simulator.reader import Rd300Simulator

__all__ = ["Rd300Simulator"]
