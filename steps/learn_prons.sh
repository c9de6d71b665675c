#!/usr/bin/env bash
# Copy a lang directory, with the probabilities of pronunciations and of silence that alignments show.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward learn-prons "$@"
