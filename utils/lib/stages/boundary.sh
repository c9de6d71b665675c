# shellcheck shell=bash
# Stage boundary: a detector of phone boundaries, and tri with a penalty that follows it.
# shellcheck disable=SC2154 # set in systems.sh

phone_labels= # the true phone times of all sets, if the user has named them

# phone_times SET GMM_DIR: the corpus's own, if it has them as the demo and TIMIT do, or else that system's alignments.
phone_times() {
  if [[ -n $phone_labels ]]; then
    echo "$phone_labels"
  elif [[ -f $work/corpus/phones.ctm ]]; then
    echo "$work/corpus/phones.ctm"
  elif [[ -f $work/data/local/phones.ctm ]]; then
    echo "$work/data/local/phones.ctm"
  elif [[ $1 == train ]]; then
    echo "$2"
  else
    echo "$2_ali_$1"
  fi
}

# detector NAME CONF GMM_DIR: into exp/NAME.
detector() {
  local config
  layered "$2"
  if [[ $(phone_times train "$3") == "$3" ]]; then align_dev "$3"; fi
  train_detector.sh "${network_jobs[@]}" "${config[@]}" --dev-data "$data/dev" --dev-labels "$(phone_times dev "$3")" \
    "$data/train" "$(phone_times train "$3")" "$exp/$1"
}

# penalised SYSTEM BASELINE_DIR [OPTION...]: the baseline with the penalty that is best on dev, evaluated.
# It takes the variables that `evaluate` takes.
penalised() {
  local system=$exp/$1 config options=(--config "$(conf decode.config)" --config "$(conf score.conf)") name
  options+=("--fold=$(conf_if_any score.map)")
  for name in decode score penalty; do
    more_settings "$name"
    options+=("${config[@]}")
  done
  more_settings graph
  mkgraph.sh "${config[@]}" "$grammar" "$2" "$2/graph"
  tune_penalty.sh "${jobs[@]}" "${options[@]}" "${@:3}" "$2/graph" "$data/dev$features" "$2" "$system"
  evaluate "$1"
}

stage_boundary() {
  detector detector detector.conf "$exp/tri"
  settings=boundary penalised boundary "$exp/tri" --detector "$exp/detector"
}
