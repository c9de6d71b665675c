#!/usr/bin/env bash
# Build a triphone tree from alignments, and train its GMMs on delta features.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward train-deltas "$@"
