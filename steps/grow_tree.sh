#!/usr/bin/env bash
# Split each state of a context-independent network by its contexts, as far as --min-count allows.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward grow-tree "$@"
