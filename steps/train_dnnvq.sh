#!/usr/bin/env bash
# Train a neural vector quantiser (DNNVQ), whose prototypes tell the most about the labels of an alignment.

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
forward train-dnnvq "$@"
