"""Pools written by `mgcp`, the paper's own program.

They have our inner code with other barcodes, and no whitening, header or checksum. So a result
stands only if oligos that were not needed for it agree with it.
"""

from mgctools.decode.mgcp.decoder import MgcpDecoder
from mgctools.decode.mgcp.mistakes import find_mistake
from mgctools.decode.mgcp.pool import MgcpPool

__all__ = ["MgcpDecoder", "MgcpPool", "find_mistake"]
