#!/usr/bin/env bash
# Print the line with the lowest WER among those on standard input.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
forward best-wer "$@"
