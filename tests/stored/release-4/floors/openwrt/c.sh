#!/bin/sh
# Planned by prodform for "c"
# The plan did not converge, so these settings may miss the goals.
# Usage: sh THIS-FILE [RADIO]
set -ef
radio=${1:-}
for each in radio0 radio1 radio2 radio3; do
    band=$(uci -q get "wireless.$each.band" || true)
    if [ -z "$radio" ] && [ "$band" = 5g ]; then radio=$each; fi
done
if [ -z "$radio" ] && uci -q get wireless.radio0.band | grep -q g; then
    echo "no radio is in the band 5g; name the right one: sh $0 RADIO" >&2
    exit 1
fi
radio=${radio:-radio0}
uci set "wireless.$radio.channel=44"
case $(uci -q get "wireless.$radio.htmode" || true) in
EHT*) mode=EHT20 ;;
HE*) mode=HE20 ;;
VHT*) mode=VHT20 ;;
*) mode=HT20 ;;
esac
uci set "wireless.$radio.htmode=$mode"
uci set "wireless.$radio.tx_burst=4.0"
for option in $(uci -q get "wireless.$radio.hostapd_options" || true); do
    case $option in
    tx_queue_data2_*) uci del_list "wireless.$radio.hostapd_options=$option" ;;
    esac
done
uci add_list "wireless.$radio.hostapd_options=tx_queue_data2_cwmin=15"
uci add_list "wireless.$radio.hostapd_options=tx_queue_data2_cwmax=63"
uci set "wireless.$radio.disabled=0"
uci commit wireless
wifi reload
