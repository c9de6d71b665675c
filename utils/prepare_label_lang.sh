#!/usr/bin/env bash
# Make the lang of an end-to-end system from an ordinary one: labels with a blank, and their topology.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
forward prepare-label-lang "$@"
