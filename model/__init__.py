"""The floating-point golden model."""

from bdvp.model.bd import block_diagonalize
from bdvp.model.channels import ChannelModel
from bdvp.model.errors import BdvpError
from bdvp.model.lattice import reduce_basis
from bdvp.model.link import Link
from bdvp.model.qam import modulate, modulo_llrs, modulo_receive
from bdvp.model.rates import bd_water_filling, sum_capacity
from bdvp.model.search import perturb
from bdvp.model.transmitter import FloatTransmitter

__all__ = [
    "BdvpError",
    "ChannelModel",
    "FloatTransmitter",
    "Link",
    "bd_water_filling",
    "block_diagonalize",
    "modulate",
    "modulo_llrs",
    "modulo_receive",
    "perturb",
    "reduce_basis",
    "sum_capacity",
]
