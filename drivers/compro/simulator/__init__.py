"""A simulated comPro reader that has every protocol and four antennas."""

from drivers.compro.simulator.reader import ComproSimulator

__all__ = ["ComproSimulator"]
