#!/usr/bin/env bash
# Make a data directory of some of another's utterances; by default, spread evenly.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
forward subset-data-dir "$@"
