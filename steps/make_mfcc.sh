#!/usr/bin/env bash
# Compute a data directory's MFCC features, and write its feats.scp.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward make-mfcc "$@"
