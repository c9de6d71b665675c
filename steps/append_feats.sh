#!/usr/bin/env bash
# Copy a data directory, with the features of another appended to its own on each frame.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward append-feats "$@"
