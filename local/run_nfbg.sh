#!/usr/bin/env bash
# The experiments of Li et al. (2021) on baseform growing, in a work folder that has run through stage tri.
# Systems, results.tsv and figures go to WORK/exp/nfbg_paper. docs/nfbg.md says what each part shows.
#
# Example: local/run_nfbg.sh --parts "main figures" egs/an4

# shellcheck disable=SC2154 # `option` sets variables
# shellcheck source=utils/lib/experiment.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/experiment.sh"
option prototypes "127 250 350 450 700 1000" "Sizes of the quantiser, in part prototypes"
option splices "0 1 2 3 4" "Frames on each side, in part splicing"
option width 512 "Units in a layer of the MLPs and quantisers; 256 takes a third of the time"
begin nfbg "main topologies prototypes splicing networks variants figures" "$@"

# mlp SYSTEM GMM_DIR [OPTION...] and dnnvq NAME GMM_DIR [OPTION...]: the paper's two networks.
mlp() { hybrid "$1" hybrid_mono.conf '' "${@:2}" --width "$width"; }
dnnvq() { quantizer "$1" paper/dnnvq.conf "${@:2}" --width "$width"; }

# monophones NAME GMM_DIR QUANTIZER [OPTION...]: lang_NAME in the paper's form but for the options, and on it
# gmm_NAME and network_NAME.
monophones() {
  grow "lang_$1" paper/nfbg.conf "$2" "$exp/$3" "${@:4}"
  mono_twin "gmm_$1" "$base/mono" "$exp/lang_$1"
  evaluate "gmm_$1"
  mlp "network_$1" "$exp/gmm_$1"
}

with_prototypes() {
  dnnvq "dnnvq_$1" "$base/mono" --prototypes "$1"
  monophones "prototypes_$1" "$base/mono" "dnnvq_$1"
}

# The paper's own system has 250 prototypes. Every part starts from it.
paper_mono=$exp/gmm_prototypes_250
with_prototypes 250

triphones() {
  align gmm_prototypes_250
  triphone_twin train_deltas.sh gmm_tri "$base/tri" "$exp/lang_prototypes_250" "${paper_mono}_ali"
}

if part main; then
  mlp network_three_states "$base/mono"
  triphones
  evaluate gmm_tri
fi

if part topologies; then
  for arcs in vintsyuk ergodic; do monophones "$arcs" "$base/mono" dnnvq_250 --arcs "$arcs"; done
fi

if part prototypes; then
  for count in $prototypes; do with_prototypes "$count"; done
  fenone plot-wer --label prototypes "$exp/prototypes.png" "$exp" gmm_prototypes_ network_prototypes_
fi

if part splicing; then
  triphones
  for frames in $splices; do
    context=(--left-context "$frames" --right-context "$frames")
    mlp "mono_three_states_splice_$frames" "$base/mono" "${context[@]}"
    mlp "mono_grown_splice_$frames" "$paper_mono" "${context[@]}"
    mlp "tri_three_states_splice_$frames" "$base/tri" "${context[@]}"
    mlp "tri_grown_splice_$frames" "$exp/gmm_tri" "${context[@]}"
  done
  fenone plot-wer --label "frames on each side" "$exp/splicing.png" "$exp" {mono,tri}_{three_states,grown}_splice_
fi

if part networks; then
  triphones
  make_fbanks
  for network in tdnn blstm; do
    hybrid "${network}_three_states" "paper/nfbg_$network.conf" _fbank "$base/tri"
    hybrid "${network}_grown" "paper/nfbg_$network.conf" _fbank "$exp/gmm_tri"
  done
fi

if part variants; then
  safe=(--grow-silence false --fit-shortest true)
  monophones safe "$base/mono" dnnvq_250 "${safe[@]}"
  monophones even "$base/mono" dnnvq_250 "${safe[@]}" --stretch even
  monophones min_run "$base/mono" dnnvq_250 "${safe[@]}" --stretch even --min-run 2
  monophones unshared "$base/mono" dnnvq_250 "${safe[@]}" --stretch even --min-run 2 --least-pdfs 9
  monophones again "$exp/gmm_even" dnnvq_250 "${safe[@]}" --stretch even
  dnnvq dnnvq_context "$base/mono" --left-context 4 --right-context 4
  monophones context "$base/mono" dnnvq_context "${safe[@]}" --stretch even
  dnnvq dnnvq_pdfs "$base/tri" --labels pdf
  monophones pdfs "$base/tri" dnnvq_pdfs "${safe[@]}" --stretch even
fi

if part figures; then
  mlp network_three_states "$base/mono"
  pair=("$exp/network_three_states" "$exp/network_prototypes_250")
  fenone plot-baseforms "$exp/hmms.png" "$exp/lang_prototypes_250"
  fenone plot-baseforms --durations true "$exp/durations.png" "$exp/lang_prototypes_250"
  fenone plot-curves --column train_frame_error "$exp/convergence.png" "${pair[@]}"
  fenone plot-tsne "$exp/tsne.png" "$data/dev" "$data/lang" "${pair[@]}"
fi

finish
