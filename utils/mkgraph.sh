#!/usr/bin/env bash
# Compile the decoding graph, HCLG.fst, from a lang directory with G.fst and a model.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
forward mkgraph "$@"
