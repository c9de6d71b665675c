#!/usr/bin/env bash
# Write a decode's words with their times and confidences.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward get-ctm-conf "$@"
