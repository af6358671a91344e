"""What a simulator in another package may import. It is apart from `kit` so that a gateway never loads it."""

from drivers.simulation.field import Card
from drivers.simulation.simulator import Simulator

__all__ = ["Card", "Simulator"]
