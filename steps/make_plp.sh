#!/usr/bin/env bash
# Compute a data directory's PLP features, and write its feats.scp.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward make-plp "$@"
