# shellcheck shell=bash
# Stages mono to sat: the GMM ladder, each rung of which starts from the alignments of the one below.
# shellcheck disable=SC2154 # set in systems.sh

# stage_mono [OPTION...]
stage_mono() {
  train_mono.sh "${jobs[@]}" "$@" "$data/train" "$data/lang" "$exp/mono"
  evaluate mono
}

# rung STEP BELOW SYSTEM [OPTION...] LEAVES GAUSSIANS
rung() {
  align "$2"
  "$1" "${jobs[@]}" "${@:4}" "$data/train" "$data/lang" "$exp/$2_ali" "$exp/$3"
}

# Each of these takes [OPTION...] LEAVES GAUSSIANS.
stage_tri() {
  rung train_deltas.sh mono tri "$@"
  evaluate tri
}

stage_lda_mllt() {
  rung train_lda_mllt.sh tri lda_mllt "$@"
  evaluate lda_mllt
}

stage_sat() {
  rung train_sat.sh lda_mllt sat "$@"
  evaluate sat decode_fmllr.sh
}
