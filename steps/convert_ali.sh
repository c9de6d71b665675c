#!/usr/bin/env bash
# Relabel alignments with another model's tree. No boundary moves, unless a phone has another number of states there.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward convert-ali "$@"
