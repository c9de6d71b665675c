#!/usr/bin/env bash
# Copy a model, with the penalty on phone boundaries that has the fewest errors on <data-dir>.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward tune-penalty "$@"
