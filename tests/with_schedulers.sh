#!/usr/bin/env bash
# Run a command beside a one-machine Slurm and Grid Engine, which are stopped afterwards. It needs root and the
# Debian packages that .ci/run installs. Both keep their state in a temporary folder and listen on loopback only.
#
# Example: tests/with_schedulers.sh tests/run.sh tests/test_schedulers.py

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
if [[ ${1:-} == --help || ${1:-} == -h ]]; then purpose && exit; fi
(($#)) || die 2 "give a command to run."
((EUID == 0)) || die 1 "the schedulers need root."

PATH=$PATH:/usr/sbin
home=$(mktemp -d)
host=$(hostname -s)
daemons=()

stop() {
  if [[ -n ${FENONE_TEST_SLURM:-} ]]; then scancel --user=root || true; fi
  if [[ -n ${FENONE_TEST_GRID_ENGINE:-} ]]; then qdel -u root >/dev/null || true; fi
  for daemon in "${daemons[@]}"; do
    kill "$daemon" 2>/dev/null || true
    wait "$daemon" || true
  done
  rm -rf "$home"
}
trap stop EXIT

# start COMMAND...: a daemon that stays in the foreground. They stop in reverse order.
start() {
  "$@" >>"$home/daemons.log" 2>&1 &
  daemons=($! "${daemons[@]}")
}

# await COMMAND...: until it succeeds.
await() {
  local deadline=$((SECONDS + 30))
  while ((SECONDS < deadline)); do
    if "$@" >/dev/null 2>&1; then return; fi
    sleep 0.2
  done
  tail -n 30 "$home/daemons.log" >&2
  die 1 "gave up waiting for: $*"
}

slurm_is_idle() { [[ $(sinfo --noheader --format=%T) == idle ]]; }

start_slurm() {
  mkdir "$home/state" "$home/spool"
  (umask 077 && head -c 1024 /dev/urandom >"$home/key")
  export SLURM_CONF=$home/slurm.conf
  cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$home/munge.sock
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
NodeName=n1 NodeHostname=$host NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=n1 Default=YES State=UP
END
  start munged --foreground --force --key-file="$home/key" --socket="$home/munge.sock" \
    --pid-file="$home/munge.pid" --log-file="$home/munge.log" --seed-file="$home/munge.seed"
  await test -S "$home/munge.sock"
  start slurmctld -D
  start slurmd -D -N n1
  await slurm_is_idle
  export FENONE_TEST_SLURM=1
}

# Grid Engine listens on every address, so it gets a network of its own that has only loopback.
# Its clients are wrapped to join that.
isolate_grid_engine() {
  start unshare --net sh -c "ip link set lo up && touch '$home/network' && exec sleep infinity"
  await test -e "$home/network"
  isolated=(nsenter "--net=/proc/${daemons[0]}/ns/net")
  mkdir "$home/bin"
  for client in qsub qstat qdel qconf; do
    printf '#!/bin/sh\nexec %s /usr/bin/%s "$@"\n' "${isolated[*]}" "$client" >"$home/bin/$client"
    chmod +x "$home/bin/$client"
  done
  PATH=$home/bin:$PATH
}

start_grid_engine() {
  isolate_grid_engine
  local debian=/usr/share/gridengine common=$home/sge/default/common
  export SGE_ROOT=$home/sge SGE_CELL=default SGE_QMASTER_PORT=6444 SGE_EXECD_PORT=6445
  mkdir -p "$common" "$SGE_ROOT"/{spooldb,qmaster,execd}
  ln -s /var/lib/gridengine/{bin,lib,util,utilbin} "$SGE_ROOT"
  local edits=(-e "s|/var/spool/gridengine|$SGE_ROOT|" -e 's/sgeadmin/none/' -e 's/^\(min_[ug]id\) .*/\1 0/'
    -e 's|^mailer .*|mailer /bin/true|' -e 's/^load_report_time .*/load_report_time 00:00:01/')
  sed "${edits[@]}" "$debian/default-bootstrap" >"$common/bootstrap"
  sed "${edits[@]}" "$debian/default-configuration" >"$SGE_ROOT/configuration"
  echo localhost >"$common/act_qmaster"
  echo "localhost $host $(hostname)" >"$common/host_aliases"
  {
    /usr/lib/gridengine/spoolinit berkeleydb libspoolb "$SGE_ROOT/spooldb" init
    /usr/lib/gridengine/spooldefaults configuration "$SGE_ROOT/configuration"
    /usr/lib/gridengine/spooldefaults complexes "$debian/util/resources/centry"
    /usr/lib/gridengine/spooldefaults usersets "$debian/util/resources/usersets"
    /usr/lib/gridengine/spooldefaults managers root
  } >>"$home/daemons.log"
  start "${isolated[@]}" env SGE_ND=1 /usr/lib/gridengine/sge_qmaster
  await qconf -sh
  {
    qconf -as localhost
    qconf -ssconf | sed -e 's/^\(flush_.*_sec\) .*/\1 1/' -e 's/^\(schedule_interval\) .*/\1 0:0:1/' >"$home/scheduler"
    qconf -Msconf "$home/scheduler"
    qconf -sq | sed -e 's/^qname .*/qname main/' -e 's/^hostlist .*/hostlist localhost/' -e 's/^slots .*/slots 2/' \
      -e 's/^\(load_thresholds\|pe_list\) .*/\1 NONE/' >"$home/queue"
    qconf -Aq "$home/queue"
  } >>"$home/daemons.log" 2>&1
  start "${isolated[@]}" env SGE_ND=1 /usr/lib/gridengine/sge_execd
  export FENONE_TEST_GRID_ENGINE=1
}

start_slurm
if unshare --net true; then start_grid_engine; else say "Grid Engine is left out: it cannot be kept on loopback."; fi
"$@"
