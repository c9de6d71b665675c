#!/usr/bin/env bash
# Replace the language model in a decode's lattices, and score the result.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
# shellcheck source=utils/lib/decode.sh
. "$FENONE_ROOT/utils/lib/decode.sh"

# decode_and_score scores its last three arguments as LANG DATA DECODE, so these are repeated for it alone.
scored=()
if (($# >= 5)); then scored=("${@: -4:2}" "${@: -1}"); fi
forward() {
  if [[ ${2:-} != --help ]]; then set -- "${@:1:$#-${#scored[@]}}"; fi
  FENONE_SCRIPT=${0##*/} exec fenone "$@"
}
decode_and_score lmrescore "$@" ${scored[@]+"${scored[@]}"}
