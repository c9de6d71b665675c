#!/usr/bin/env bash
# Train a network on the pdfs of an alignment. It takes over that system's tree and transitions.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward train-hybrid "$@"
