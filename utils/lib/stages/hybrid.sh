# shellcheck shell=bash
# Stage hybrid: networks on the alignments of GMM systems.
# shellcheck disable=SC2154 # set in systems.sh

# align_dev MODEL_DIR: the dev set, into MODEL_DIR_ali_dev, adapted if the model's training was.
align_dev() {
  local aligner=align_si.sh
  if [[ -f $1/trans.1 ]]; then aligner=align_fmllr.sh; fi
  "$aligner" "${jobs[@]}" "$data/dev" "$data/lang" "$1" "$1_ali_dev"
}

# hybrid_from SYSTEM CONF FEATURES ALI_DIR DEV_ALI_DIR [OPTION...]: train on data/trainFEATURES, and evaluate.
hybrid_from() {
  local config
  layered "$2"
  train_hybrid.sh "${network_jobs[@]}" "${config[@]}" --dev-data "$data/dev$3" --dev-ali "$5" "${@:6}" \
    "$data/train$3" "$data/lang" "$4" "$exp/$1"
  features=$3 settings=hybrid evaluate "$1"
}

# hybrid SYSTEM CONF FEATURES GMM_DIR [OPTION...]: the same, with a GMM system's alignments.
hybrid() {
  align_dev "$4"
  hybrid_from "$1" "$2" "$3" "$4" "$4_ali_dev" "${@:5}"
}

stage_hybrid() {
  make_fbanks
  hybrid hybrid hybrid.conf _fbank "$exp/sat"
  hybrid hybrid_mono hybrid_mono.conf '' "$exp/mono"
}
