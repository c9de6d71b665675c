#!/usr/bin/env bash
# Create .venv if it is missing, and install fenone into it with the named extras (demo, encoder, bench, test).
# Nothing is done when that is already so. PYTHON names the interpreter, and FENONE_VENV another folder.
#
# Example: utils/setup_env.sh demo

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
option force false "Install again"
# shellcheck source=utils/parse_options.sh
. "$FENONE_ROOT/utils/parse_options.sh"

# In a folder from `fenone init`, the package is installed already, and its environment is the user's to change.
if [[ -f $FENONE_ROOT/kit.json ]]; then exit 0; fi

venv=${FENONE_VENV:-$FENONE_ROOT/.venv}
[[ $venv == /* ]] || venv=$PWD/$venv
stamps=$venv/fenone-installed
parts=(fenone "$@")
# Only the tables that pip reads count, and no comments.
wanted="$FENONE_ROOT $(awk '/^\[/ { keep = /^\[(project|build-system)/ }
  { sub(/(^|[ \t])#.*/, ""); gsub(/[ \t\r]/, "") } keep && $0 != "" && !/^(description|readme|license)=/' \
  "$FENONE_ROOT/pyproject.toml" | cksum)"

# The scripts in an environment name its place.
has_moved() { [[ -f $stamps/.place && ! $(<"$stamps/.place") -ef $venv ]]; }

is_current() {
  local part
  [[ -x $venv/bin/python && -x $venv/bin/fenone ]] && ! has_moved || return 1
  for part in "${parts[@]}"; do
    [[ -f $stamps/$part && $(<"$stamps/$part") == "$wanted" ]] || return 1
  done
}

# shellcheck disable=SC2154 # set by `option`
if ! $force && is_current; then exit 0; fi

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

python=$(find_python)
mkdir -p "$stamps" 2>/dev/null || die 1 "$venv cannot be created. Name a folder that you can write to in FENONE_VENV."
hold "$stamps/.lock" "$python"
if ! $force && is_current; then exit 0; fi

pip=("$venv/bin/python" -m pip --disable-pip-version-check)
if [[ ! -f $venv/pyvenv.cfg ]] || ! "${pip[@]}" --version >/dev/null 2>&1; then
  say "creating $venv"
  # Our own environment is first on PATH, and cannot make itself.
  python=$("$python" -c 'import os, sys; print(os.path.realpath(sys.executable))')
  for link in "$venv"/bin/python*; do
    if [[ -L $link && ! -e $link ]]; then rm "$link"; fi # its interpreter is gone
  done
  "$python" -m venv "$venv" || die 1 "$python cannot create an environment. On Debian, install python3-venv."
fi

# pip takes a package that a kill left half unpacked for a whole one.
again=()
if [[ -f $stamps/.unfinished ]] || has_moved; then
  again=(--force-reinstall)
  for stamp in "$stamps"/*; do
    if [[ -f $stamp && " ${parts[*]} " != *" ${stamp##*/} "* ]]; then parts+=("${stamp##*/}"); fi
  done
fi
say "installing fenone and what it needs into $venv"
extras=$(IFS=, && echo "${parts[*]:1}")
: >"$stamps/.unfinished"
status=0
(cd "$FENONE_ROOT" && "${pip[@]}" install --quiet ${again[@]+"${again[@]}"} --editable ".${extras:+[$extras]}") >&2 ||
  status=$?
# When pip fails by itself, it undoes what it had begun.
if ((status == 0 || (status == 1 && ${#again[@]} == 0))); then rm "$stamps/.unfinished"; fi
if ((status)); then
  for part in "${parts[@]}"; do
    if $force || [[ -f $stamps/.unfinished || ! -x $venv/bin/fenone || ! -f $stamps/$part ]] ||
      [[ $(<"$stamps/$part") != "$FENONE_ROOT "* ]]; then
      die 1 "pip failed. Check the network, and run this again."
    fi
  done
  say "warning: pyproject.toml has changed and pip failed, so what was installed before is used."
  exit 0
fi
# Even where Python is told to write no bytecode: a step that is up to date would spend its time compiling.
"$venv/bin/python" -m compileall -qq "$FENONE_ROOT/src" || true
echo "$venv" >"$stamps/.place"
for part in "${parts[@]}"; do echo "$wanted" >"$stamps/$part"; done
