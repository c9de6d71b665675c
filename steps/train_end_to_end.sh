#!/usr/bin/env bash
# Train a network from transcripts alone, with HMM-MAP or CTC.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward train-end-to-end "$@"
