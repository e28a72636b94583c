# The machines of scripts/kube-cluster and scripts/slurm-cluster, for bash to source. The caller's
# namespaces are `head`, which holds the bridge `lan`. Each host has namespaces of its own, and a
# link to that bridge. $CLUSTER_FOLDER holds their state, and $CLUSTER_IPV6 takes away IPv4.
hosts=(host1 host2 host3)

# address NETWORK MEMBER: network 0 is the bridge's, where head is member 10 and hostN is member N.
if [[ ${CLUSTER_IPV6:-} ]]; then
    address() { echo "fd79:$1::$2"; }
    prefix=64 at_once=nodad
else
    address() { echo "10.79.$1.$2"; }
    prefix=24 at_once=
fi
head=$(address 0 10)

# await COMMAND...: until it succeeds.
await() {
    local deadline=$((SECONDS + 240))
    until "$@" &>/dev/null; do
        if ((SECONDS > deadline)); then
            tail -n 5 "$CLUSTER_FOLDER"/*.log
            echo "gave up waiting for: $*"
            exit 1
        fi >&2
        sleep 0.3
    done
}

become_head() {
    hostname head
    ip -batch - <<END
link set lo up
link add lan up address 02:00:00:00:00:10 type bridge
address add $head/$prefix dev lan $at_once
END
    {
        printf '%s localhost\n' 127.0.0.1 ::1
        echo "$head head"
        for host in "${hosts[@]}"; do echo "$(address 0 "${host#host}") $host"; done
    } >"$CLUSTER_FOLDER/hosts"
    mount --bind "$CLUSTER_FOLDER/hosts" /etc/hosts
}

# start_hosts COMMAND...: each host runs COMMAND with its name added, as its process 1, and does
# so again when scripts/cluster-host boots it. COMMAND calls become_host, and then stay_up.
start_hosts() {
    for host in "${hosts[@]}"; do
        mkfifo "$CLUSTER_FOLDER/$host".{on,off}
        while :; do
            unshare --net --uts --ipc --pid --mount-proc --kill-child "$@" "$host" || :
            read -r _ <"$CLUSTER_FOLDER/$host.on"
        done 4</proc/self/ns/net </dev/null &>"$CLUSTER_FOLDER/$host.log" 3>&- &
    done
}

become_host() {
    local lan=/proc/self/fd/4
    host=$1 number=${1#host}
    hostname "$host"
    ip -batch - <<END
link set lo up
link add eth0 up address 02:00:00:00:00:0$number type veth peer name $host netns $lan
address add $(address 0 "$number")/$prefix dev eth0 $at_once
route add default via $head
END
    nsenter --net=$lan ip link set "$host" up master lan
    exec 4<&-
}

stay_up() { read -r _ <"$CLUSTER_FOLDER/$host.off"; }

# Network N holds the pods of hostN.
route_to_pods() {
    for other in "${hosts[@]#host}"; do
        [[ $other == "${number:-}" ]] ||
            ip route add "$(address "$other" 0)/$prefix" via "$(address 0 "$other")"
    done
}

# A user namespace's root is the real one to the kernel's settings. This makes them read-only, but
# for the ones that belong to this network.
protect_settings() {
    mount --bind /proc/sys/net /proc/sys/net
    mount --rbind /proc/sys /proc/sys
    mount -o remount,bind,ro /proc/sys
}
