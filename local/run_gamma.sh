#!/usr/bin/env bash
# The experiments of the paper on gamma posteriors, in a work folder that has run through stage tri.
# Systems, results.tsv and figures go to WORK/exp/gamma_paper. docs/gamma.md says what each part shows.
#
# Example: local/run_gamma.sh --parts "penalties confidences" egs/an4

# shellcheck disable=SC2154 # `option` sets variables
# shellcheck source=utils/lib/experiment.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/experiment.sh"
option sets "dev test" "The sets of parts penalties and confidences"
option penalties "-4,-2,0,2,4,6" "The word insertion penalties of part penalties"
begin gamma "table1 table2 tandem stack penalties confidences posteriorgram" "$@"

# The paper's features, in data/SET_plp, and on them exp/mono and exp/tri with the recipe's sizes.
plp_gmms() {
  local set gaussians
  for set in train dev test; do
    fenone copy-without-feats "$data/$set" "$data/${set}_plp"
    make_plp.sh "${jobs[@]}" --plp-config "$(conf paper/gamma_plp.conf)" "$data/${set}_plp"
    compute_cmvn_stats.sh "$data/${set}_plp"
  done
  gaussians=$(number_of gaussians "$base/mono")
  train_mono.sh "${jobs[@]}" --totgauss "$gaussians" "$data/train_plp" "$data/lang" "$exp/mono"
  triphones tri _plp "$exp/mono"
}

# triphones SYSTEM FEATURES ALI_DIR
triphones() {
  local leaves gaussians
  leaves=$(number_of pdfs "$base/tri")
  gaussians=$(number_of gaussians "$base/tri")
  train_deltas.sh "${jobs[@]}" "$leaves" "$gaussians" "$data/train$2" "$data/lang" "$3" "$exp/$1"
}

# The paper's MLP on monophones, in exp/hybrid.
plp_network() {
  local config
  layered paper/gamma_mlp.conf
  align_si.sh "${jobs[@]}" "$data/dev_plp" "$data/lang" "$exp/mono" "$exp/mono_ali_dev"
  train_hybrid.sh "${network_jobs[@]}" "${config[@]}" --dev-data "$data/dev_plp" --dev-ali "$exp/mono_ali_dev" \
    "$data/train_plp" "$data/lang" "$exp/mono" "$exp/hybrid"
}

# untuned SYSTEM: SYSTEM_untuned, with every scale at 1 and no penalty. Its folder gets the model from an alignment.
untuned() {
  align_si.sh "${jobs[@]}" "$data/dev_plp" "$data/lang" "$exp/$1" "$exp/$1_untuned"
  features=_plp settings=paper/gamma_untuned evaluate "$1_untuned"
}

# The recipe's own system gamma, which the later parts compare with its tri.
recipe_gamma() { exp=$base stage_gamma; }

if part table1; then
  plp_gmms
  plp_network
  features=_plp evaluate tri
  features=_plp evaluate mono
  features=_plp settings=hybrid evaluate hybrid
  features=_plp gamma tri_triphone_gammas "$exp/tri" "$exp/tri" --units triphones
  features=_plp gamma tri_phone_gammas "$exp/tri" "$exp/tri"
  features=_plp gamma mono_phone_gammas "$exp/mono" "$exp/mono"
  untuned tri
  untuned hybrid
  make_gamma.sh --config "$(conf paper/gamma_untuned.conf)" "$data/lang" "$exp/tri" "$exp/tri" "$exp/tri_gammas_untuned"
  features=_plp settings=paper/gamma_untuned evaluate tri_gammas_untuned
fi

if part table2; then
  plp_gmms
  plp_network
  over_network=("$exp/hybrid" "$exp/mono" --config "$(conf paper/gamma_network.conf)")
  features=_plp gamma hybrid_gammas "${over_network[@]}"
  features=_plp gamma hybrid_ergodic_gammas "${over_network[@]}" --ergodic true --inverse-scales 1,2,4
  fenone plot-posteriorgram "$exp/ergodic.png" "$data/dev_plp" "$exp"/hybrid_{ergodic_,}gammas
fi

if part tandem; then
  plp_gmms
  plp_network
  features=_plp evaluate tri
  # A grammar of words has seen the training text, and would make that set's gammas better than any other's.
  make_phone_lang.sh --order 0 "$data/lang" "$exp/mono" "$exp/lang_loop"
  make_gamma.sh --first-lang "$exp/lang_loop" --units sets --inverse-scales 4 \
    "$data/lang" "$exp/hybrid" "$exp/mono" "$exp/hybrid_loop_gammas"
  pca=''
  for set in train dev test; do
    make_tandem.sh "${jobs[@]}" --append-to "$data/${set}_plp" --pca-from "$pca" \
      "$exp/hybrid_loop_gammas" "$data/${set}_plp" "$data/${set}_tandem"
    pca=$data/train_tandem
  done
  triphones tri_tandem _tandem "$exp/mono"
  features=_tandem evaluate tri_tandem
fi

if part stack; then
  recipe_gamma
  gamma two_gamma_layers "$base/gamma" "$base/tri" --inverse-scales 2,4,8 --self-loop-scales 0.1
fi

if part penalties; then
  recipe_gamma
  for set in $sets; do
    for system in "$base/tri" "$base/gamma"; do
      fenone sweep-penalty "${jobs[@]}" --penalties="$penalties" --weights-from "$system/decode_dev" \
        "$system/graph" "$data/$set" "$system/penalties_$set"
    done
    fenone plot-penalty "$exp/penalties_$set.png" "$base"/{tri,gamma}/"penalties_$set"
  done
fi

if part confidences; then
  recipe_gamma
  for set in $sets; do
    get_ctm_gamma.sh "${jobs[@]}" --use-segments false "$data/$set" "$base/gamma/graph" "$base/gamma/decode_$set"
    get_ctm_conf.sh --use-segments false --max-lmwt 0 "$data/$set" "$base/tri/graph" "$base/tri/decode_$set"
    fenone plot-confidence "$exp/confidences_$set.png" "$data/$set" \
      "$base/gamma/decode_$set/gamma.ctm" "$base/tri/decode_$set/ctm"
  done
fi

if part posteriorgram; then
  recipe_gamma
  fenone plot-posteriorgram "$exp/posteriorgram.png" "$data/dev" "$base/gamma"
fi

finish
