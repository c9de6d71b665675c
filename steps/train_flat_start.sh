#!/usr/bin/env bash
# Train a network of context-independent states from random weights, on alignments that it makes itself.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward train-flat-start "$@"
