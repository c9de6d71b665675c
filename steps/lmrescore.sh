#!/usr/bin/env bash
# Replace the language model in a decode's lattices, and score the result.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
# shellcheck source=utils/lib/decode.sh
. "$FENONE_ROOT/utils/lib/decode.sh"
scored_arguments=(3 4 1)
decode_and_score lmrescore "$@"
