#!/usr/bin/env bash
# Copy a lang directory and add G.fst, made from an ARPA model, which may be gzipped.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
forward format-lm "$@"
