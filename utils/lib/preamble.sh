# shellcheck shell=bash
# Every script begins by sourcing this: strict mode, PATH, messages and options.

set -euo pipefail
# shellcheck source=path.sh
. "${BASH_SOURCE[0]%/*}/../../path.sh"

say() { printf '%s: %s\n' "${0##*/}" "$*" >&2; }

# die STATUS MESSAGE
die() {
  say "error: $2"
  exit "$1"
}

# The comment at the top of the script.
purpose() { sed -n -e '1d' -e '/^#/!q' -e 's/^# \{0,1\}//p' "$0"; }

# option NAME DEFAULT HELP: declare a variable that parse_options.sh sets from --NAME.
# --help prints the purpose, then the options.
option() {
  printf -v "$1" %s "$2"
  if [[ -z ${help_message:-} ]]; then
    help_message=$(purpose)$'\n\nOptions:'
    help_message+=$'\n  --config         A shell file of NAME=VALUE lines, which is run to set options'
  fi
  help_message+=$(printf '\n  %-16s %s' "--${1//_/-}" "$3${2:+ (default: $2)}")
}

# forward COMMAND ARGUMENT...: become `fenone COMMAND`, which declares the options and speaks under our name.
forward() {
  command -v fenone >/dev/null || die 1 "fenone is not installed. Run $FENONE_ROOT/utils/setup_env.sh."
  FENONE_SCRIPT=${0##*/} exec fenone "$@"
}

# hold FILE PYTHON: lock FILE until this script and its children have ended, however they end.
# If another script has it, say which and wait. Python takes the lock, because not every system has flock(1).
hold() {
  [[ ! $1 -ef ${FENONE_HELD:-} ]] || return 0 # by the script that called this one
  export FENONE_HELD=$1
  exec 9>>"$1"
  "$2" -IS "$FENONE_ROOT/utils/lib/hold.py" "$1" "${0##*/}" $$
}

# rerun_as FORCE DRY_RUN: pass --force and --dry-run on to every step that this script calls.
rerun_as() {
  if $1; then export FENONE_FORCE=1; fi
  if $2 && [[ -z ${FENONE_PLAN:-} ]]; then
    FENONE_PLAN=$(mktemp)
    export FENONE_PLAN
    trap 'rm -f "$FENONE_PLAN"' EXIT
  fi
}
