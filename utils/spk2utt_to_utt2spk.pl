#!/usr/bin/env bash
# Print each utterance's speaker, in the order of a spk2utt file or standard input.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
forward spk2utt-to-utt2spk "$@"
