#!/usr/bin/env bash
# The Free Spoken Digit Dataset: 3,000 single digits at 8 kHz, from six speakers.
#
# Example: egs/fsdd/run.sh --corpus ~/corpora/free-spoken-digit-dataset

# shellcheck source=utils/lib/recipe.sh
. "$(dirname "$(readlink -f "$0")")/../../utils/lib/recipe.sh"
published=https://github.com/Jakobovski/free-spoken-digit-dataset
begin "$@"

if stage data; then
  prepare_fsdd.py "$corpus" "$data"
fi

if stage features; then
  make_features
fi

if stage lang; then
  make_lang
fi

if stage mono; then
  train_mono.sh "${jobs[@]}" "$data/train" "$data/lang" "$exp/mono"
  evaluate mono
fi

if stage tri; then
  align mono
  train_deltas.sh "${jobs[@]}" 300 2000 "$data/train" "$data/lang" "$exp/mono_ali" "$exp/tri"
  evaluate tri
fi

if stage lda_mllt; then
  align tri
  train_lda_mllt.sh "${jobs[@]}" 300 2000 "$data/train" "$data/lang" "$exp/tri_ali" "$exp/lda_mllt"
  evaluate lda_mllt
fi

if stage sat; then
  align lda_mllt
  train_sat.sh "${jobs[@]}" 300 2000 "$data/train" "$data/lang" "$exp/lda_mllt_ali" "$exp/sat"
  evaluate sat decode_fmllr.sh
fi

if stage hybrid; then stage_hybrid; fi
if stage nfbg; then stage_nfbg; fi
if stage hmm_map; then stage_hmm_map; fi
if stage flat_start; then stage_flat_start; fi
if stage gamma; then stage_gamma; fi
if stage boundary; then stage_boundary; fi

finish
