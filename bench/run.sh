#!/usr/bin/env bash
# Measure speed and memory beside peers in the same run. Run it on a machine that is otherwise idle.
# Name the parts to run; by default all, which takes some hours: best and whisper train two corpora.
#
# Example: bench/run.sh --corpora ~/corpora --work /tmp/bench features ladder

# shellcheck source=utils/lib/preamble.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/preamble.sh"
option corpora "${FENONE_TEST_DATA:+$FENONE_TEST_DATA/corpora}" "Folder that holds an4 and speechocean762"
option work "" "Folder for what is written; a second run reuses its models"
help_message+=$'\n\nParts: '$(sed -n 's/^    "\(.*\)": .*/\1/p' "$FENONE_ROOT/bench/main.py" | xargs)
# shellcheck source=utils/parse_options.sh
. parse_options.sh
[[ -d ${corpora:-} && -n ${work:-} ]] || die 2 "give --corpora and --work. See --help."

setup_env.sh bench encoder
OPENBLAS_NUM_THREADS=1 exec python "$FENONE_ROOT/bench/main.py" "$corpora" "$work" "$@"
