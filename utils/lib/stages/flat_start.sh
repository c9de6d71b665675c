# shellcheck shell=bash
# Stage flat_start: a context-dependent network, with no GMM before it.
# shellcheck disable=SC2154 # set in systems.sh

# train_flat_start SYSTEM CONF [OPTION...]: context-independent states, from random weights.
train_flat_start() {
  local config
  layered "$2"
  train_flat_start.sh "${network_jobs[@]}" "${config[@]}" --dev-data "$data/dev_fbank" --dev-lang "$data/lang" "${@:3}" \
    "$data/train_fbank" "$data/lang" "$exp/$1"
}

# align_by_network MODEL_DIR: into MODEL_DIR_ali and MODEL_DIR_ali_dev.
align_by_network() {
  align_si.sh "${jobs[@]}" "$data/train_fbank" "$data/lang" "$1" "$1_ali"
  align_si.sh "${jobs[@]}" "$data/dev_fbank" "$data/lang" "$1" "$1_ali_dev"
}

# inventory NAME FEATURES CI_DIR ALI_DIR [OPTION...]: a full tree in exp/NAME_tree, and its cut in exp/NAME_states.
inventory() {
  local config
  layered flat_start_tree.conf
  grow_tree.sh "${jobs[@]}" "${config[@]}" "${@:5}" "$data/train$2" "$data/lang" "$3" "$4" "$exp/$1_tree"
  layered flat_start_states.conf
  cut_tree.sh "${config[@]}" "$exp/$1_tree" "$exp/$1_states"
}

# relabelled SYSTEM CONF MODEL_DIR ALI_DIR [OPTION...]: a hybrid network on that model's tree, from ALI_DIR and ALI_DIR_dev.
relabelled() {
  local labels=$exp/$1_labels
  convert_ali.sh "$3" "$4" "$labels"
  convert_ali.sh "$3" "$4_dev" "${labels}_dev"
  hybrid_from "$1" "$2" _fbank "$labels" "${labels}_dev" "${@:5}"
  fenone ci-frame-accuracy "$data/dev_fbank" "$data/lang" "$exp/$1" "$4_dev" "$exp/$1/ci_accuracy.txt"
}

stage_flat_start() {
  local ci=$exp/flat_start_ci aligner=$exp/flat_start_ci first
  make_fbanks
  train_flat_start flat_start_ci flat_start_ci.conf
  features=_fbank settings=hybrid evaluate flat_start_ci
  align_by_network "$ci"
  if first=$(conf_if_any flat_start_first.conf) && [[ -n $first ]]; then
    inventory flat_start_first _fbank "$ci" "${ci}_ali"
    evaluated='' relabelled flat_start_first hybrid.conf "$exp/flat_start_first_states" "${ci}_ali" --config "$first"
    aligner=$exp/flat_start_first
    align_by_network "$aligner"
  fi
  inventory flat_start _fbank "$ci" "${aligner}_ali"
  relabelled flat_start hybrid.conf "$exp/flat_start_states" "${aligner}_ali"
}
