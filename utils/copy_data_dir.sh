#!/usr/bin/env bash
# Copy a data directory, perhaps with new ids. The copy points to the same audio and features.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
forward copy-data-dir "$@"
