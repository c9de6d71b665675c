#!/usr/bin/env bash
# Decode with speaker adaptation: quick passes estimate each speaker's fMLLR transform, and a full pass uses it.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
# shellcheck source=utils/lib/decode.sh
. "$FENONE_ROOT/utils/lib/decode.sh"
decode_and_score decode-fmllr "$@"
