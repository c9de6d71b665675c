#!/usr/bin/env bash
# Compute each speaker's mean and variance, and write the data directory's cmvn.scp.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward make-cmvn "$@"
