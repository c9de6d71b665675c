#!/usr/bin/env bash
# Compute layers of a pretrained wav2vec 2.0 model for a data directory, and write its feats.scp.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward make-encoder "$@"
