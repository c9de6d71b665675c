#!/usr/bin/env bash
# Make one model of a GMM system and networks. Its score on a frame is the weighted sum of their log-likelihoods.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward combine-models "$@"
