#!/usr/bin/env bash
# Write the words of forced alignments with their times, as `ctm` in <out-dir> or else in <ali-dir>.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward get-train-ctm "$@"
