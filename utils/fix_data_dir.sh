#!/usr/bin/env bash
# Sort a data directory, drop utterances that some table lacks, and make spk2utt.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
forward fix-data-dir "$@"
