# shellcheck shell=bash
# What run.pl, slurm.pl and queue.pl share.

# Jobs run users' own commands, so the caller's PATH stays in front of ours, and the locale stays the caller's.
callers_path=$PATH callers_locale=${LC_ALL:-}
# shellcheck source=utils/lib/preamble.sh
. "${BASH_SOURCE[0]%/*}/preamble.sh"

# launch NAME ARGUMENT...
launch() {
  local python
  python=$(command -v fenone) || die 1 "fenone is not installed. Run $FENONE_ROOT/utils/setup_env.sh."
  python=$(dirname "$(readlink -f "$python")")/python
  [[ -x $python ]] || python=python3
  if [[ $PATH != "$callers_path" ]]; then PATH=$callers_path:${PATH%":$callers_path"}; fi
  if [[ -n $callers_locale ]]; then LC_ALL=$callers_locale; else unset LC_ALL; fi
  exec "$python" -P -m fenone.jobs.launcher "$@"
}
