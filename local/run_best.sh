#!/usr/bin/env bash
# What each part of stage best adds, and what else was tried, in a work folder that has run through stage sat.
# Only dev is decoded. Systems and results.tsv go to WORK/exp/best_paper. docs/best.md has the figures.
#
# Example: local/run_best.sh --parts kept egs/speechocean762

# shellcheck disable=SC2154,SC2034 # `option` sets variables, and `evaluate` reads some
# shellcheck source=utils/lib/experiment.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/experiment.sh"
option epochs 12 "Epochs of the short runs in parts training and labels"
begin best "kept mbr layers training labels" "$@"
evaluated=dev

exp=$base make_best_lang
exp=$base train_best_networks
layered best.conf
weights=("${config[@]}")
networks=("$base/hybrid" "$base/best_hmm_map" "$base/best_adapted")

if part kept; then
  combined 1_hybrid "$base/sat" --weights 0.22,0.45 "${networks[@]:0:1}"
  combined 2_hmm_map "$base/sat" --weights 0.17,0.35,0.5 "${networks[@]:0:2}"
  combined 3_adapted "$base/sat" "${weights[@]}" "${networks[@]}"
  grammar=$data/lang_learnt combined 4_lexicon "$base/sat" "${weights[@]}" "${networks[@]}"
  grammar=$best_lang combined 5_classes "$base/sat" "${weights[@]}" "${networks[@]}"
fi

if part mbr; then
  grammar=$best_lang combined mbr "$base/sat" "${weights[@]}" "${networks[@]}"
  score_kaldi.sh --config "$(conf best.score.conf)" --decode-mbr true "$data/dev" "$exp/mbr/graph" "$exp/mbr/decode_dev"
fi

if part layers; then
  layered detector.conf
  train_detector.sh "${network_jobs[@]}" "${config[@]}" --dev-data "$data/dev_fbank" --dev-labels "$base/sat_ali_dev" \
    "$data/train_fbank" "$base/sat" "$exp/detector"
  features=_fbank settings=hybrid penalised hybrid_boundary "$base/hybrid" --detector "$exp/detector"
  features=_fbank gamma hybrid_gamma "$base/hybrid" "$base/sat"
fi

# short SYSTEM LANG [OPTION...]: a short run of HMM-MAP from random weights.
short() {
  local config
  layered best_hmm_map.conf
  end_to_end "$1" end_to_end.conf "$2" "${config[@]}" --learning-rate 0.008 --epochs "$epochs" "${@:3}"
}

if part training; then
  short plain "$data/lang_hmm_map"
  short adam "$data/lang_hmm_map" --optimizer adam --batch-frames 2000 --learning-rate 0.003
  short averaged "$data/lang_hmm_map" --average 2
  short augmented "$data/lang_hmm_map" --speed 0.1 --frequency-masks 3 --time-masks 2
fi

if part labels; then
  quantizer dnnvq dnnvq.conf "$base/mono"
  grow grown_lang nfbg.conf "$base/mono" "$exp/dnnvq" --min-run 3
  if [[ -z ${FENONE_PLAN:-} ]]; then cp -p "$data/lang/G.fst" "$exp/grown_lang/"; fi
  prepare_label_lang.sh --labels states "$exp/grown_lang" "$exp/fenone_lang"
  short phones "$data/lang_hmm_map" --stride 2
  short fenones "$exp/fenone_lang" --stride 2
fi

finish
