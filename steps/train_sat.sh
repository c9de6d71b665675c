#!/usr/bin/env bash
# Train triphone GMMs with a transform for each speaker, on the features of the aligning model.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward train-sat "$@"
