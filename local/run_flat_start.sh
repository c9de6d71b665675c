#!/usr/bin/env bash
# The experiments of the flat-start paper, in a work folder that has run through stage lang. A GMM's tree is compared
# where there is an exp/tri. Systems and figures go to WORK/exp/flat_start_paper. docs/flat_start.md says what they show.
#
# Example: local/run_flat_start.sh --parts "table2 figure" egs/an4

# shellcheck disable=SC2154 # `option` sets variables
# shellcheck source=utils/lib/experiment.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/experiment.sh"
option ci_network flat_start_ci.conf "Settings of the flat start, under conf/; the paper's are paper/flat_start_ci.conf"
option network flat_start_small.conf "Those of the context-dependent networks; the paper's are paper/flat_start.conf"
option streams "plpda fb fbda ciscore ciact" "What the trees are built on"
option best hybrid "The recipe's network whose alignment is the best one, in part table1"
option decays "0.5 0.9 0.995" "The priors' decays, in part decay"
option seeds "0 1 2 3 4" "The seeds, in part seeds"
begin flat_start "table2 table1 realignment decay seeds figure" "$@"

# started NAME [OPTION...]: a flat start that only the WER in its curves judges. A collapse is a result here.
started() {
  train_flat_start "$1" "$ci_network" --max-dev-wer inf --max-silence 1 "${@:2}"
}

# Every part begins with this one.
ci=$exp/ci
make_fbanks
train_flat_start ci "$ci_network"
features=_fbank settings=hybrid evaluate ci
align_by_network "$ci"

# trees NAME ALI_DIR: an inventory NAME_STREAM for each stream.
trees() {
  local stream
  for stream in $streams; do
    if [[ $stream == plpda ]]; then
      fenone copy-without-feats "$data/train" "$data/train_tree_plp"
      make_plp.sh "${jobs[@]}" --plp-config "$(conf plp.conf)" "$data/train_tree_plp"
      compute_cmvn_stats.sh "$data/train_tree_plp"
      inventory "$1_$stream" _tree_plp "$ci" "$2" --stream "$stream"
    else
      inventory "$1_$stream" _fbank "$ci" "$2" --stream "$stream"
    fi
  done
}

# table NAME ALI_DIR: a network on that alignment for each tree.
table() {
  local stream
  trees "$1" "$2"
  for stream in $streams; do relabelled "$1_$stream" "$network" "$exp/$1_${stream}_states" "$2"; done
  if [[ -f $base/tri/final.mdl ]]; then relabelled "$1_gmm" "$network" "$base/tri" "$2"; fi
}

if part table2; then table own "${ci}_ali"; fi

if part table1; then
  align_by_network "$base/$best"
  table best "$base/${best}_ali"
fi

if part realignment; then
  streams=ciscore trees own "${ci}_ali"
  from=("$network" "$exp/own_ciscore_states" "${ci}_ali")
  relabelled own_ciscore "${from[@]}"
  relabelled own_ciscore_realigning "${from[@]}" --realign-after 1 --buffer-frames 50000
  relabelled own_ciscore_warm "${from[@]}" --warm-start true
fi

if part decay; then
  runs=()
  for decay in $decays; do
    started "decay_$decay" --prior-decay "$decay"
    runs+=("$exp/decay_$decay")
  done
  started unhelped --prior-decay 0.995 --even-epochs 0
  fenone plot-curves --column dev_wer "$exp/decay_wer.png" "${runs[@]}" "$exp/unhelped"
  fenone plot-curves --column silence "$exp/decay_silence.png" "${runs[@]}" "$exp/unhelped"
fi

if part seeds; then
  for seed in $seeds; do train_flat_start "seed_$seed" "$ci_network" --seed "$seed"; done
fi

if part figure; then
  trees own "${ci}_ali"
  grown=()
  for stream in $streams; do grown+=("$exp/own_${stream}_tree"); done
  fenone plot-merges "$exp/merges.png" "${grown[@]}"
fi

finish
