#!/usr/bin/env bash
# The experiments of the paper on adaptive transition penalties, in a work folder that has run through stage tri.
# Systems, tables and figures go to WORK/exp/boundary_paper. docs/boundary.md says what each part shows.
#
# Example: local/run_boundary.sh --parts "segmentation bigram loop" egs/an4

# shellcheck disable=SC2034,SC2154 # `option` sets variables, and the stage's functions read phone_labels
# shellcheck source=utils/lib/experiment.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/experiment.sh"
option system mono "The GMM system that recognises phones; the paper's is a monophone one"
option labels "" "True phone times of all sets, as for train_detector.sh; by default the demo's, or tri's alignments"
begin boundary "segmentation bigram loop words figures" "$@"
phone_labels=$labels

# table NAME COMMAND...: print it, and keep it as NAME.tsv.
table() {
  local rows
  rows=$("${@:2}")
  if [[ -z ${FENONE_PLAN:-} ]]; then printf '%s\n' "$rows" | tee "$exp/$1.tsv"; fi
}

# phones TASK METHOD: the system SYSTEM_TASK_METHOD, tuned on dev.
phones() {
  local plain=$exp/${system}_$1 detector=$base/detector
  if [[ $2 == fixed ]]; then detector=; fi
  make_phone_task "$base/tri"
  add_penalty.sh --method fixed "$base/$system" "$plain" # a copy, for the phone graph
  on_phones "$1" penalised "${system}_$1_$2" "$plain" --method "$2" --detector "$detector"
}

exp=$base detector detector detector.conf "$base/tri" # that of stage boundary

if part segmentation; then
  detector brnn paper/detector.conf "$base/tri"
  phones bigram fixed
  fenone segment "$exp/brnn" "$data/test" "$exp/brnn/test.tsv"
  fenone segment "$base/detector" "$data/test" "$exp/detector_test.tsv"
  table segmentation fenone score-boundaries --data "$data/test" "$(phone_times test "$base/tri")" \
    "$exp/${system}_bigram_fixed/decode_test" "$exp/brnn/test.tsv" "$exp/detector_test.tsv" "$base/tri_ali_test"
fi

for task in bigram loop; do
  if part $task; then
    for method in fixed transitions adaptive; do phones $task $method; done
    table "${system}_$task" fenone compare-accuracy "$exp/${system}_${task}_"{fixed,transitions,adaptive}/decode_test
  fi
done

if part words; then
  settings=boundary penalised tri_fixed "$base/tri" --method fixed
  settings=boundary penalised tri_transitions "$base/tri" --method transitions --detector "$base/detector"
  exp=$base stage_boundary
  table words fenone compare-accuracy "$base/tri/decode_test" "$exp/tri_"{fixed,transitions}/decode_test \
    "$base/boundary/decode_test"
fi

if part figures; then
  phones bigram adaptive
  fenone plot-boundaries --labels "$(phone_times test "$base/tri")" "$exp/boundaries.png" \
    "$exp/${system}_bigram_adaptive" "$data/test"
fi

finish
