#!/usr/bin/env bash
# Score a decode's lattices over a grid of LM weights and word penalties.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward score "$@"
