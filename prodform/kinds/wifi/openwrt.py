"""The settings of a Wi-Fi plan, as a script of `uci` commands for OpenWrt.

Each option is one of a `wifi-device`, and is read by these of OpenWrt's scripts, which are under
package/network/config/wifi-scripts/files/lib/netifd:

channel, band, htmode    `_wdev_prepare_channel` in netifd-wireless.sh. The values of `htmode` are
                         in `mac80211_hostapd_setup_base` in wireless/mac80211.sh.
tx_burst                 The same function writes it as tx_queue_data2_burst. It does so after the
                         `hostapd_options`, and with 2.0 by default for VHT and HE, so a burst among
                         those would be lost.
hostapd_options          `hostapd_prepare_device_config` in hostapd.sh copies each word to the file.
disabled                 netifd itself then leaves the radio down.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from prodform.kinds.wifi.file_names import comments
from prodform.kinds.wifi.hostapd import second_half_is_above

FOLDER = "openwrt"
_FIND_THE_RADIO = """\
radio=${{1:-}}
for each in radio0 radio1 radio2 radio3; do
    band=$(uci -q get "wireless.$each.band" || true)
    if [ -z "$radio" ] && [ "$band" = {band} ]; then radio=$each; fi
done
if [ -z "$radio" ] && uci -q get wireless.radio0.band | grep -q g; then
    echo "no radio is in the band {band}; name the right one: sh $0 RADIO" >&2
    exit 1
fi
radio=${{radio:-radio0}}"""
_FORGET_OLD_QUEUE = """\
for option in $(uci -q get "wireless.$radio.hostapd_options" || true); do
    case $option in
    tx_queue_data2_*) uci del_list "wireless.$radio.hostapd_options=$option" ;;
    esac
done"""


def _of_the_width(link: Mapping[str, Any]) -> Iterator[str]:
    """A radio keeps its generation of 802.11, unless that cannot have this channel."""
    width = f"{link['width']:.0f}"
    if (
        link["band"] == 2.4
        and width == "40"
        and second_half_is_above(link) != (link["channel"] < 7)
    ):
        yield f'uci set "wireless.$radio.htmode=HT40{"+" if second_half_is_above(link) else "-"}"'
        return
    least = "HE" if link["band"] == 6 else "VHT" if link["width"] > 40 else "HT"
    yield 'case $(uci -q get "wireless.$radio.htmode" || true) in'
    for kept in ("EHT", "HE", "VHT")[: 3 if link["band"] == 5 else 2]:
        yield f"{kept}*) mode={kept}{width} ;;"
    yield from (f"*) mode={least}{width} ;;", "esac", 'uci set "wireless.$radio.htmode=$mode"')


def script(link: Mapping[str, Any], confirmed: bool) -> str:
    """Return the script for one link, from its entry in a result."""
    lines = ["#!/bin/sh", *comments(link, confirmed), "# Usage: sh THIS-FILE [RADIO]", "set -ef"]
    band = link.get("band")
    lines.append(_FIND_THE_RADIO.format(band=f"{int(band)}g") if band else "radio=${1:-radio0}")
    if link["channel"] is not None:
        lines.append(f'uci set "wireless.$radio.channel={link["channel"]:.0f}"')
    if link.get("centre"):
        lines += _of_the_width(link)
    lines.append(f'uci set "wireless.$radio.tx_burst={link["burst"]:.1f}"')
    lines.append(_FORGET_OLD_QUEUE)
    for key in ("cwmin", "cwmax"):
        option = f"tx_queue_data2_{key}={link[key]:.0f}"
        lines.append(f'uci add_list "wireless.$radio.hostapd_options={option}"')
    lines.append(f'uci set "wireless.$radio.disabled={int(not link["rate"])}"')
    return "\n".join([*lines, "uci commit wireless", "wifi reload", ""])
