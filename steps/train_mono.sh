#!/usr/bin/env bash
# Train monophone GMMs on delta features, from a flat start.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward train-mono "$@"
