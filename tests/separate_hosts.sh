#!/usr/bin/env bash
# Usage: separate_hosts.sh FOLDER COMMAND [ARGUMENT...]
#
# Runs the command on the head of a Ray cluster of three hosts, 10.9.0.1 to 10.9.0.3. It must itself
# be run in new network, mount and process namespaces. The hosts then share a switch and nothing
# else, so no packet can leave, and all their processes end with this script.
# Host N hangs on the interface wireN, and has the resource agent:onN. `ray` is taken from PATH.
set -euo pipefail
folder=$1
shift
if [ $$ != 1 ] || [ -n "$(ip route show table all)" ]; then
    echo "run this under: unshare --net --mount --pid --fork --kill-child --mount-proc" >&2
    exit 2
fi

# As for the private Ray: no usage report, no query of cloud metadata, and a token.
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled RAY_ENABLE_AUTO_CONNECT=0
export RAY_ENABLE_UV_RUN_RUNTIME_ENV=0 RAY_AUTH_MODE=token
RAY_AUTH_TOKEN=$(od -An -N16 -tx8 /dev/urandom | tr -dc 0-9a-f)
export RAY_AUTH_TOKEN HOME=$folder/home RAY_TMPDIR=$folder/home
# So that a cut is noticed in seconds, and not in a minute.
export RAY_health_check_period_ms=500 RAY_health_check_timeout_ms=4000
export RAY_health_check_failure_threshold=4
mkdir "$HOME"

ip link set lo up
ip link add switch type bridge
ip address add 10.9.0.1/24 dev switch
ip link set switch up

wait_until() {
    for _ in {1..600}; do
        "$@" && return
        sleep 0.2
    done
    tail "$folder"/*.log >&2
    return 1
}

be_a_node() {
    echo '{}' >"$HOME/ray_bootstrap_config.yaml"
    exec ray start --block --disable-usage-stats --num-cpus 1 --object-store-memory 200000000 "$@"
}

be_a_worker() {
    touch "$folder/$1.apart"
    wait_until ip link set wire up 2>/dev/null
    ip address add "10.9.0.$1/24" dev wire
    ip link set lo up
    mount -t tmpfs home "$HOME" # so that it shares no file of Ray's with the others
    be_a_node --address 10.9.0.1:6379 --node-ip-address "10.9.0.$1" --resources "{\"agent:on$1\": 1}"
}
export folder
export -f wait_until be_a_node be_a_worker

be_a_node --head --include-dashboard false --node-ip-address 10.9.0.1 &>"$folder/1.log" &
wait_until grep -qs "runtime started" "$folder/1.log"
for host in 2 3; do
    unshare --net --mount bash -ec "be_a_worker $host" &>"$folder/$host.log" &
    wait_until test -e "$folder/$host.apart"
    ip link add "wire$host" type veth peer name wire netns $!
    ip link set "wire$host" master switch up
done
for host in 2 3; do
    wait_until grep -qs "runtime started" "$folder/$host.log"
done
RAY_ADDRESS=10.9.0.1:6379 "$@"
