#!/usr/bin/env bash
# Train triphone GMMs on spliced frames, projected by LDA and rotated by MLLT.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward train-lda-mllt "$@"
