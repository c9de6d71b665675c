#!/usr/bin/env bash
# Put a gamma layer over a model, and give it the HMMs of a second layer. Make graphs and decode with <out-dir>.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward make-gamma "$@"
