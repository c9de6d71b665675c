# shellcheck shell=bash
# Source this to put fenone, steps/ and utils/ on PATH. FENONE_VENV names an environment other than .venv.
# Kaldi's program names come last on PATH, so a real Kaldi keeps them.

# Every step sources this, and finding the root again would cost each of them four processes.
if ! [[ ${FENONE_ROOT:-} == /* && ! -L $FENONE_ROOT/path.sh && $FENONE_ROOT/path.sh -ef ${BASH_SOURCE[0]:-$0} ]]; then
  FENONE_ROOT=$(CDPATH='' cd -- "$(dirname -- "$(readlink -f -- "${BASH_SOURCE[0]:-$0}")")" && pwd -P)
fi
export FENONE_ROOT
_bin=${FENONE_VENV:-$FENONE_ROOT/.venv}/bin
if [[ -f $FENONE_ROOT/kit.json ]]; then _bin=$FENONE_ROOT/bin; fi # the copy that `fenone init` makes
case ":$PATH:" in
  *":$_bin:$FENONE_ROOT/steps:"*) ;;
  *) export PATH="$_bin:$FENONE_ROOT/steps:$FENONE_ROOT/utils:$PATH:$FENONE_ROOT/utils/bin" ;;
esac
unset _bin
export LC_ALL=C # so that sort and join in your own scripts order ids as fenone does
