#!/usr/bin/env bash
# Create .venv if it is missing, and install fenone into it with the named extras (demo, bench, test).
# Nothing is done when that is already so. PYTHON names the interpreter, and FENONE_VENV another folder.
#
# Example: utils/setup_env.sh demo

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
option force false "Install again"
# shellcheck source=utils/parse_options.sh
. "$FENONE_ROOT/utils/parse_options.sh"

venv=${FENONE_VENV:-$FENONE_ROOT/.venv}
stamps=$venv/fenone-installed
wanted="$FENONE_ROOT $(cksum <"$FENONE_ROOT/pyproject.toml")"

current=true
for part in fenone "$@"; do
  [[ -f $stamps/$part && $(<"$stamps/$part") == "$wanted" ]] || current=false
done
# shellcheck disable=SC2154 # set by `option`
if $current && ! $force; then exit 0; fi

find_python() {
  local python
  for python in ${PYTHON:+"$PYTHON"} python3 python3.14 python3.13 python3.12 python3.11 python; do
    if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$python"
      return
    fi
  done
  die 1 "Python 3.11 or later is needed. Install it, or name it in PYTHON."
}

if ! "$venv/bin/python" -m pip --version >/dev/null 2>&1; then
  say "creating $venv"
  python=$(find_python)
  "$python" -m venv "$venv" || die 1 "$python cannot create an environment. On Debian, install python3-venv."
fi
say "installing fenone and what it needs into $venv"
extras=$(IFS=, && echo "$*")
(cd "$FENONE_ROOT" && "$venv/bin/python" -m pip install --quiet --editable ".${extras:+[$extras]}") >&2 ||
  die 1 "pip failed. Check the network, and run this again."
mkdir -p "$stamps"
for part in fenone "$@"; do echo "$wanted" >"$stamps/$part"; done
