#!/usr/bin/env bash
# Print each speaker's utterances, in the order of an utt2spk file or standard input.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/lib/preamble.sh"
forward utt2spk-to-spk2utt "$@"
