#!/usr/bin/env bash
# Decode a data directory to lattices. The model is the one in the folder above <decode-dir>.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
# shellcheck source=utils/lib/decode.sh
. "$FENONE_ROOT/utils/lib/decode.sh"
decode_and_score decode "$@"
