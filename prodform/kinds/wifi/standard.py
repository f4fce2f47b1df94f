"""How long things take on the air in 802.11n, with 20 MHz, one stream and the long guard interval.

Times are whole microseconds. Clauses are those of IEEE Std 802.11-2020. The spaces between frames
are those of 5 GHz. At 2.4 GHz a SIFS is 10 µs, and a signal extension of 6 µs makes up the rest.
"""

import math
from functools import cache
from typing import NamedTuple

MICROSECOND = 1e-6

# Clause 17.4.4, the characteristics of the OFDM PHY.
SLOT = 9
SIFS = 16
CCA_TIME = 4  # until a radio notices that another has begun
# Clauses 17.3.2 and 19.4.3, the length of a transmission.
_SYMBOL = 4
_LEGACY_PREAMBLE = 20
_HT_PREAMBLE = 36
_SERVICE_AND_TAIL_BITS = 22
_BASIC_RATES = 6, 12, 24  # Mb/s; clause 10.6.6.5 has control frames answer at one of these
# Clauses 9.3.1 and 9.3.2, the sizes of frames in bytes.
_ACK = 14
_BLOCK_ACK = 32
_BLOCK_ACK_REQUEST = 24
_CF_END = 20
_HEADERS = 26 + 8 + 4  # QoS data header, LLC/SNAP and checksum
LARGEST_PAYLOAD = 2304 - 8  # an MSDU, without its LLC/SNAP header
# Clauses 9.7.1 and 19.4.4, the limits of an aggregate (A-MPDU).
_DELIMITER = 4
_MOST_FRAMES = 64
_MOST_BYTES = 65_535
_LONGEST_AGGREGATE = 5484
# Clause 9.4.2.28, the parameters of best-effort traffic.
AIFS = SIFS + 3 * SLOT
_TXOP_UNIT = 32
# Clause 10.3.2.11: a sender waits so long for its acknowledgement to begin.
ACK_TIMEOUT = SIFS + SLOT + _LEGACY_PREAMBLE


def _on_air(preamble: int, size: int, rate: float) -> int:
    bits = _SERVICE_AND_TAIL_BITS + 8 * size
    return preamble + _SYMBOL * math.ceil(bits / (rate * _SYMBOL) - 1e-9)


def _control_frame(size: int, phy_rate: float) -> int:
    rate = max((basic for basic in _BASIC_RATES if basic <= phy_rate), default=_BASIC_RATES[0])
    return _on_air(_LEGACY_PREAMBLE, size, rate)


# Clause 10.3.2.3.7: the wait after a frame that could not be decoded.
EIFS = SIFS + _control_frame(_ACK, _BASIC_RATES[0]) + AIFS
CLOSING = SIFS + _control_frame(_CF_END, _BASIC_RATES[0])  # of a burst that ends early


class Exchange(NamedTuple):
    """All that a link sends after it has won the air once. Times count from its start."""

    frames: int  # of data
    opening: int  # the length of its first transmission, which is all that a collision lasts
    end: int  # as its sender sees it
    reserved: int  # its neighbours keep quiet until then; see clause 10.3.2.4
    unused: int  # of the burst, after the last acknowledgement


def txop_limit(burst: float) -> int:
    """Return the limit that hostapd gives a driver for a burst in ms."""
    return (100 * round(10 * burst) + _TXOP_UNIT // 2) // _TXOP_UNIT * _TXOP_UNIT


def _aggregate(phy_rate: float, payload: int, room: float) -> tuple[int, int, int]:
    """Return the most frames that fit, their length, and that with the acknowledgement.

    A lone frame is returned even if it does not fit.
    """
    subframe = _DELIMITER + _HEADERS + payload
    padding = -subframe % 4
    answer = SIFS + _control_frame(_BLOCK_ACK, phy_rate)
    longest = min(room - answer, _LONGEST_AGGREGATE)
    at_most = min(_MOST_FRAMES, int(longest * phy_rate / 8 / subframe))
    for frames in range(at_most, 1, -1):
        size = frames * (subframe + padding) - padding
        length = _on_air(_HT_PREAMBLE, size, phy_rate)
        if size <= _MOST_BYTES and length <= longest:
            return frames, length, length + answer
    length = _on_air(_HT_PREAMBLE, _HEADERS + payload, phy_rate)
    return 1, length, length + SIFS + _control_frame(_ACK, phy_rate)


def _filled(phy_rate: float, payload: int, limit: int, begun: Exchange) -> Exchange:
    """Add aggregates for as long as they fit, and give back what is left (clause 10.23.2.10)."""
    frames, opening, end = begun.frames, begun.opening, begun.end
    while True:
        more, _, length = _aggregate(phy_rate, payload, limit - end - SIFS)
        if end + SIFS + length > limit:
            break
        frames += more
        end += SIFS + length
    unused = max(limit - end, 0)
    if unused > CLOSING:
        return Exchange(frames, opening, end + CLOSING, end + CLOSING, unused)
    return Exchange(frames, opening, end, end + unused, unused)


@cache
def exchanges(phy_rate: float, payload: int, burst: float) -> tuple[Exchange, Exchange]:
    """Return a link's usual exchange, and the one that it tries after a collision.

    A burst of 0 allows one aggregate. A sender that has lost an aggregate first asks what arrived
    (clause 10.25.6), and then uses any rest of its burst.
    """
    limit = txop_limit(burst)
    frames, opening, end = _aggregate(phy_rate, payload, limit or math.inf)
    usual = _filled(phy_rate, payload, limit, Exchange(frames, opening, end, end, 0))
    if frames == 1:
        return usual, usual
    request = _control_frame(_BLOCK_ACK_REQUEST, phy_rate)
    end = request + SIFS + _control_frame(_BLOCK_ACK, phy_rate)
    return usual, _filled(phy_rate, payload, limit, Exchange(0, request, end, end, 0))


CCMP = 16  # bytes in each frame: a header and an integrity check (clause 12.5.3.2)
BEACON_INTERVAL = 102_400
_BEACON = 220  # bytes, as hostapd sends for an 802.11n network with WPA2
# A beacon goes at the lowest rate: at 2.4 GHz that is 1 Mb/s, after a preamble of 192 µs.
_SLOW_BEACON, _QUICK_BEACON = 192 + 8 * _BEACON, _on_air(_LEGACY_PREAMBLE, _BEACON, 6)


def beacon_length(band: float) -> int:
    """Return how long one SSID's beacon takes in this band."""
    return _SLOW_BEACON if band == 2.4 else _QUICK_BEACON
