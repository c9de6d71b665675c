#!/usr/bin/env bash
# Write a scored decode's best words and phones with their times, and their gammas as confidences.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward get-ctm-gamma "$@"
