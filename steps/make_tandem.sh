#!/usr/bin/env bash
# Copy a data directory with tandem features: a gamma model's log phone gammas, decorrelated.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward make-tandem "$@"
