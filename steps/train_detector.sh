#!/usr/bin/env bash
# Train a network that finds phone boundaries in speech without a transcript.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward train-detector "$@"
