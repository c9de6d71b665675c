# shellcheck shell=bash
# Stage hybrid: networks on the alignments of GMM systems.
# shellcheck disable=SC2154 # set in systems.sh

# align_dev MODEL_DIR: the dev set, into MODEL_DIR_ali_dev, adapted if the model's training was.
align_dev() {
  local aligner=align_si.sh
  if [[ -f $1/trans.1 ]]; then aligner=align_fmllr.sh; fi
  "$aligner" "${jobs[@]}" "$data/dev" "$data/lang" "$1" "$1_ali_dev"
}

# hybrid SYSTEM CONF FEATURES GMM_DIR [OPTION...]: train on data/trainFEATURES with the GMM's alignments, and evaluate.
hybrid() {
  local system=$1 suffix=$3 gmm=$4 config
  layered "$2"
  shift 4
  align_dev "$gmm"
  train_hybrid.sh "${network_jobs[@]}" "${config[@]}" --dev-data "$data/dev$suffix" --dev-ali "${gmm}_ali_dev" "$@" \
    "$data/train$suffix" "$data/lang" "$gmm" "$exp/$system"
  features=$suffix settings=hybrid evaluate "$system"
}

stage_hybrid() {
  make_fbanks
  hybrid hybrid hybrid.conf _fbank "$exp/sat"
  hybrid hybrid_mono hybrid_mono.conf '' "$exp/mono"
}
