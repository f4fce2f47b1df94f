"""The settings of a Wi-Fi plan, as fragments of hostapd.conf. Its own example file has the keys."""

from collections.abc import Iterator, Mapping
from typing import Any

from prodform.kinds.wifi.file_names import comments

FOLDER = "hostapd"
_OPERATING_WIDTH = {20: 0, 40: 0, 80: 1, 160: 2}
_CLASS_AT_6_GHZ = {20: 131, 40: 132, 80: 133, 160: 134}


def second_half_is_above(link: Mapping[str, Any]) -> bool:
    """Return on which side of its primary channel a wide link has the other half of its 40 MHz."""
    lowest = link["centre"] - (link["width"] - 20) / 10
    return bool((link["channel"] - lowest) % 8 == 0)


def _of_the_channel(link: Mapping[str, Any]) -> Iterator[str]:
    band, width, centre = link["band"], link["width"], link["centre"]
    yield f"hw_mode={'g' if band == 2.4 else 'a'}"
    yield "wmm_enabled=1"
    if band == 6:
        yield from (f"op_class={_CLASS_AT_6_GHZ[width]}", "ieee80211ax=1")
        yield f"he_oper_chwidth={_OPERATING_WIDTH[width]}"
        yield f"he_oper_centr_freq_seg0_idx={centre:.0f}"
        return
    yield "ieee80211n=1"
    if width > 20:
        yield f"ht_capab=[HT40{'+' if second_half_is_above(link) else '-'}]"
    if width > 40:
        yield "ieee80211ac=1"
    if width > 80:
        yield "vht_capab=[VHT160]"
    if band == 5:  # even at 20 MHz, in place of any that the file has for its old channel
        yield f"vht_oper_chwidth={_OPERATING_WIDTH[width]}"
        yield f"vht_oper_centr_freq_seg0_idx={centre:.0f}"
    if link["dfs"]:
        yield from ("ieee80211d=1", "ieee80211h=1")


def fragment(link: Mapping[str, Any], confirmed: bool) -> str:
    """Return the lines for one link, from its entry in a result. data2 is best-effort traffic."""
    lines = comments(link, confirmed)
    if not link["rate"]:  # with no beacons no station joins, so it sends nothing
        lines.append("start_disabled=1")
    if link["channel"] is not None:
        lines.append(f"channel={link['channel']:.0f}")
    if link.get("centre"):
        lines += _of_the_channel(link)
    lines += [
        f"tx_queue_data2_cwmin={link['cwmin']:.0f}",
        f"tx_queue_data2_cwmax={link['cwmax']:.0f}",
        f"tx_queue_data2_burst={link['burst']:.1f}",
    ]
    return "\n".join(lines) + "\n"
