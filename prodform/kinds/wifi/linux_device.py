"""The device for a Linux access point: radio.py INTERFACE [--restore CWMIN,CWMAX,BURST].

It sets the windows and the burst of best-effort traffic, at once and without dropping a station,
and counts the bytes that the access point delivers. It speaks prodform's device protocol, needs
CAP_NET_ADMIN, and runs on Python 3.8 with nothing but its standard library.

A driver's settings cannot be read back. So when its input closes, or stays silent for 30 s, it
applies those of --restore, which by default are hostapd's own.
"""

from __future__ import annotations

import argparse
import errno
import json
import os
import select
import signal
import socket
import struct
import sys
import time
from contextlib import suppress
from typing import Any, NamedTuple

# From linux/netlink.h and linux/genetlink.h.
NETLINK_ROUTE, NETLINK_GENERIC = 0, 16
NLM_F_REQUEST, NLM_F_ACK, NLM_F_DUMP = 0x1, 0x4, 0x300
NLMSG_ERROR, NLMSG_DONE = 2, 3
NLA_F_NESTED = 0x8000
GENL_ID_CTRL, CTRL_CMD_GETFAMILY = 16, 3
CTRL_ATTR_FAMILY_ID, CTRL_ATTR_FAMILY_NAME = 1, 2
# From linux/rtnetlink.h and linux/pkt_sched.h.
RTM_GETQDISC, TCA_STATS, TC_H_ROOT = 38, 3, 0xFFFFFFFF
TCMSG = struct.Struct("4xi4xI4x")  # of a struct tcmsg, the interface and the parent
QLEN = slice(28, 32)  # in a struct tc_stats
# From linux/nl80211.h.
NL80211_CMD_SET_WIPHY, NL80211_CMD_GET_INTERFACE, NL80211_CMD_GET_STATION = 2, 5, 17
NL80211_ATTR_IFINDEX, NL80211_ATTR_IFTYPE, NL80211_ATTR_MAC = 3, 5, 6
NL80211_ATTR_STA_INFO, NL80211_ATTR_WIPHY_TXQ_PARAMS = 21, 37
NL80211_IFTYPE_AP, NL80211_IFTYPE_P2P_GO = 3, 9
NL80211_TXQ_ATTR_AC, NL80211_TXQ_ATTR_TXOP, NL80211_TXQ_ATTR_AIFS = 1, 2, 5
NL80211_TXQ_ATTR_CWMIN, NL80211_TXQ_ATTR_CWMAX = 3, 4
NL80211_AC_BE = 2
NL80211_STA_INFO_TX_BYTES, NL80211_STA_INFO_TX_BYTES64 = 3, 24
NL80211_STA_INFO_TX_PACKETS, NL80211_STA_INFO_TX_FAILED = 10, 12
NL80211_STA_INFO_TID_STATS, NL80211_TID_STATS_TXQ_STATS = 31, 6
NL80211_TXQ_STATS_BACKLOG_PACKETS = 2

AIFS = 3  # slots, as the standard has it for best effort
TXOP_UNIT = 32  # microseconds
LONGEST_BURST = 8.16  # ms; some drivers keep a TXOP in eight bits
WIDEST_WINDOW = {"mt7603e": 255, "mt76_wmac": 255}  # mt7603 keeps a window in eight bits
SILENCE = 30.0  # seconds
SECONDS_BEFORE = 1.0  # for which it counts under the settings that it found
LOOKS = 5  # at the queues in each period; work waits if all but one of them find a backlog


class Fault(Exception):
    """The device cannot go on. The message is for the user."""


class Settings(NamedTuple):
    """The queue of best-effort traffic."""

    cwmin: int
    cwmax: int
    burst: float  # ms

    @classmethod
    def checked(cls, cwmin: Any, cwmax: Any, burst: Any) -> Settings:
        """Return the settings, if a radio can take them."""
        windows = [2**power - 1 for power in range(1, 16)]
        if cwmin not in windows or cwmax not in windows or cwmin > cwmax:
            raise ValueError("windows are one less than a power of two, and cwmin is at most cwmax")
        if not 0 <= burst <= LONGEST_BURST:
            raise ValueError(f"a burst is from 0 to {LONGEST_BURST} ms")
        return cls(int(cwmin), int(cwmax), float(burst))


class Station(NamedTuple):
    """What the access point has sent to one station since that joined."""

    sent: int  # bytes
    packets: int
    failed: int  # packets
    backlog: int  # packets, where mac80211 keeps a queue for each station


def attribute(kind: int, payload: bytes) -> bytes:
    """Return a netlink attribute, padded to four bytes."""
    return struct.pack("HH", 4 + len(payload), kind) + payload + bytes(-len(payload) % 4)


def attributes(data: bytes) -> dict[int, bytes]:
    """Return the payload of each attribute, by its type."""
    found, at = {}, 0
    while at + 4 <= len(data):
        length, kind = struct.unpack_from("HH", data, at)
        found[kind & 0x3FFF] = data[at + 4 : at + length]
        at += max(length + -length % 4, 4)
    return found


def number(payload: bytes) -> int:
    """Return an unsigned number of any width. An absent one is 0."""
    return int.from_bytes(payload, sys.byteorder)


def exchange(line: socket.socket, kind: int, flags: int, body: bytes) -> list[bytes]:
    """Send one netlink request, and return the bodies of its answers."""
    line.send(struct.pack("IHHII", 16 + len(body), kind, NLM_F_REQUEST | flags, 0, 0) + body)
    answers: list[bytes] = []
    while True:
        data, at = line.recv(1 << 16), 0
        while at < len(data):
            length, kind = struct.unpack_from("IH", data, at)
            if kind in (NLMSG_ERROR, NLMSG_DONE):
                (code,) = struct.unpack_from("i", data, at + 16)
                if code:
                    raise OSError(-code, os.strerror(-code))
                return answers
            answers.append(data[at + 16 : at + length])
            at += length + -length % 4


def qdisc_backlog(index: int) -> int:
    """Return the packets that wait before an interface. Older drivers keep their queue there."""
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, NETLINK_ROUTE) as line:
        for qdisc in exchange(line, RTM_GETQDISC, NLM_F_DUMP, bytes(TCMSG.size)):
            if TCMSG.unpack_from(qdisc) == (index, TC_H_ROOT):
                return number(attributes(qdisc[TCMSG.size :]).get(TCA_STATS, b"")[QLEN])
    return 0


class Kernel:
    """nl80211, for one interface."""

    def __init__(self, interface: str) -> None:
        self._interface = interface
        try:
            self.index = socket.if_nametoindex(interface)
        except (OSError, ValueError):
            known = ", ".join(name for _, name in socket.if_nameindex())
            raise Fault(f"there is no interface {interface}; there are {known}") from None
        self._about = attribute(NL80211_ATTR_IFINDEX, struct.pack("I", self.index))
        try:
            self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, NETLINK_GENERIC)
            self._socket.settimeout(5)
            name = attribute(CTRL_ATTR_FAMILY_NAME, b"nl80211\0")
            (family,) = self._ask(GENL_ID_CTRL, CTRL_CMD_GETFAMILY, name)
            self._family = number(family[CTRL_ATTR_FAMILY_ID])
            (found,) = self._ask(self._family, NL80211_CMD_GET_INTERFACE, self._about)
        except (OSError, AttributeError):
            raise Fault(f"{interface} is not a wireless interface of Linux") from None
        if number(found[NL80211_ATTR_IFTYPE]) not in (NL80211_IFTYPE_AP, NL80211_IFTYPE_P2P_GO):
            raise Fault(f"{interface} is not an access point; is hostapd running on it?")
        self._command(NL80211_CMD_SET_WIPHY)  # which sets nothing, but needs the permission

    def _ask(
        self, family: int, command: int, body: bytes, flags: int = NLM_F_ACK
    ) -> list[dict[int, bytes]]:
        answers = exchange(self._socket, family, flags, struct.pack("BBH", command, 1, 0) + body)
        return [attributes(answer[4:]) for answer in answers]

    def _command(
        self, command: int, body: bytes = b"", flags: int = NLM_F_ACK
    ) -> list[dict[int, bytes]]:
        try:
            return self._ask(self._family, command, self._about + body, flags)
        except OSError as error:
            reasons = {
                errno.EPERM: "no permission; run this as root, or with CAP_NET_ADMIN",
                errno.EOPNOTSUPP: "its driver does not let the queues be set",
                errno.ENODEV: "the interface has gone",
            }
            reason = reasons.get(error.errno or 0, f"the kernel refused ({error})")
            raise Fault(f"{self._interface}: {reason}") from None

    def apply(self, settings: Settings) -> None:
        """Hand the settings to the driver. The burst is rounded as hostapd rounds it."""
        txop = (round(1000 * settings.burst) + TXOP_UNIT // 2) // TXOP_UNIT
        queue = (
            attribute(NL80211_TXQ_ATTR_AC, struct.pack("B", NL80211_AC_BE))
            + attribute(NL80211_TXQ_ATTR_TXOP, struct.pack("H", txop))
            + attribute(NL80211_TXQ_ATTR_CWMIN, struct.pack("H", settings.cwmin))
            + attribute(NL80211_TXQ_ATTR_CWMAX, struct.pack("H", settings.cwmax))
            + attribute(NL80211_TXQ_ATTR_AIFS, struct.pack("B", AIFS))
        )
        queues = attribute(NLA_F_NESTED | 1, queue)
        self._command(
            NL80211_CMD_SET_WIPHY, attribute(NLA_F_NESTED | NL80211_ATTR_WIPHY_TXQ_PARAMS, queues)
        )

    def stations(self) -> dict[bytes, Station]:
        """Return the stations that have joined, by address."""
        dump = self._command(NL80211_CMD_GET_STATION, flags=NLM_F_DUMP)
        return {each[NL80211_ATTR_MAC]: station_of(each[NL80211_ATTR_STA_INFO]) for each in dump}

    def widest_window(self) -> int | None:
        """Return the limit of its driver, where that is known to be low."""
        driver = os.path.realpath(f"/sys/class/net/{self._interface}/device/driver")
        return WIDEST_WINDOW.get(os.path.basename(driver))


def station_of(nested: bytes) -> Station:
    """Return the figures in an NL80211_ATTR_STA_INFO."""
    info = attributes(nested)
    tids = map(attributes, attributes(info.get(NL80211_STA_INFO_TID_STATS, b"")).values())
    queues = [
        attributes(tid[NL80211_TID_STATS_TXQ_STATS])
        for tid in tids
        if NL80211_TID_STATS_TXQ_STATS in tid
    ]
    backlog = sum(number(queue.get(NL80211_TXQ_STATS_BACKLOG_PACKETS, b"")) for queue in queues)
    return Station(
        number(info.get(NL80211_STA_INFO_TX_BYTES64) or info.get(NL80211_STA_INFO_TX_BYTES, b"")),
        number(info.get(NL80211_STA_INFO_TX_PACKETS, b"")),
        number(info.get(NL80211_STA_INFO_TX_FAILED, b"")),
        backlog,
    )


class Deliveries:
    """One total that never falls, from the counters of stations that come and go."""

    def __init__(self, stations: dict[bytes, Station]) -> None:
        self.total = 0.0
        self._known = stations

    def update(self, stations: dict[bytes, Station]) -> None:
        """Add what has been sent since the last call, less the share of packets that failed."""
        for address, now in stations.items():
            before = self._known.get(address)
            if before is None or now.packets < before.packets:  # it has joined, or joined again
                before = Station(0, 0, 0, 0)
            sent, packets = (now.sent - before.sent) % 2**32, now.packets - before.packets
            failed = min(max(now.failed - before.failed, 0), packets)
            self.total += sent * (1 - failed / packets) if packets else sent
        self._known = stations


class Input:
    """Lines from the agent, with a limit on the wait."""

    def __init__(self) -> None:
        self._unread = b""
        self.is_closed = False

    def wait(self, seconds: float, for_a_line: bool = False) -> None:
        """Let the time pass, unless the input closes first, or a line that is asked for comes."""
        deadline = time.monotonic() + seconds
        while (
            not (for_a_line and b"\n" in self._unread) and (left := deadline - time.monotonic()) > 0
        ):
            if self.is_closed:
                time.sleep(0 if for_a_line else min(left, 1))  # an order that is under way counts
                return
            if select.select([0], [], [], left)[0]:
                more = os.read(0, 4096)
                self._unread, self.is_closed = self._unread + more, not more

    def line(self) -> bytes | None:
        """Return the next line, or None if the input has closed or fallen silent."""
        self.wait(SILENCE, for_a_line=True)
        line, newline, self._unread = self._unread.partition(b"\n")
        return line if newline else None


def say(**fields: object) -> None:
    """Write one line of the protocol."""
    print(json.dumps(fields), flush=True)


def serve(kernel: Kernel, restore: Settings) -> None:
    """Speak the protocol until the agent is gone."""
    lines, deliveries, began = Input(), Deliveries(kernel.stations()), time.monotonic()
    lines.wait(SECONDS_BEFORE)
    deliveries.update(kernel.stations())
    first = {"before": deliveries.total / (time.monotonic() - began)}
    if widest := kernel.widest_window():
        first["widest_window"] = widest
    say(protocol=1, time=time.monotonic(), bytes=round(deliveries.total), **first)

    has_applied = False
    try:
        while (line := lines.line()) is not None:
            try:
                order = json.loads(line)
                settings, seconds = Settings.checked(**order["set"]), float(order["seconds"])
            except (ValueError, LookupError, TypeError) as error:
                raise Fault(f"this order is not for an access point: {error}") from None
            has_applied = True
            kernel.apply(settings)  # each time, since a restart of hostapd undoes it
            looks_with_backlog, began = 0, time.monotonic()
            for look in range(1, LOOKS + 1):
                lines.wait(began + seconds * look / LOOKS - time.monotonic())
                deliveries.update(stations := kernel.stations())
                backlog = sum(station.backlog for station in stations.values())
                looks_with_backlog += bool(backlog or qdisc_backlog(kernel.index))
            waiting = looks_with_backlog >= LOOKS - 1
            say(time=time.monotonic(), bytes=round(deliveries.total), waiting=waiting)
    finally:
        for ending in ENDINGS:
            signal.signal(ending, signal.SIG_IGN)
        if has_applied:
            kernel.apply(restore)


ENDINGS = signal.SIGTERM, signal.SIGINT, signal.SIGHUP


def _settings(text: str) -> Settings:
    try:
        cwmin, cwmax, burst = map(float, text.split(","))
        return Settings.checked(cwmin, cwmax, burst)
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{text!r}: give CWMIN,CWMAX,BURST; {error}") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this program's arguments."""
    parser.add_argument("interface", nargs="?", help="of the access point, such as wlan0")
    parser.add_argument(
        "--restore", type=_settings, default=Settings(15, 63, 0), metavar="CWMIN,CWMAX,BURST",
        help="the settings to leave behind, with the burst in ms (15,63,0)",
    )  # fmt: skip
    parser.add_argument("--source", action="store_true", help="print this device as one file")


def run(options: argparse.Namespace) -> int:
    """Do what the arguments ask, and return the exit status."""
    if options.source:
        with open(__file__, encoding="utf-8") as source:
            sys.stdout.write(source.read())
        return 0
    for ending in ENDINGS:
        signal.signal(ending, lambda *_: sys.exit(0))
    try:
        if options.interface is None:
            raise Fault("name the interface of the access point, such as wlan0")
        serve(Kernel(options.interface), options.restore)
    except BrokenPipeError:
        pass
    except Fault as fault:
        with suppress(OSError):
            say(protocol=1, error=str(fault))
            print(f"radio: error: {fault}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    arguments = argparse.ArgumentParser(description="The device for a Linux access point.")
    add_arguments(arguments)
    sys.exit(run(arguments.parse_args()))
