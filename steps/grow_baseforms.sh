#!/usr/bin/env bash
# Grow each phone's HMM from a quantiser's fenones (NFBG), into a copy of a lang directory.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward grow-baseforms "$@"
