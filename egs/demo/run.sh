#!/usr/bin/env bash
# A first run that needs no corpus: it synthesises speech with eSpeak NG, trains on 32 voices and
# tests on six others. The audio goes to corpus/ in the work folder, so --corpus is not used.
#
# Example: egs/demo/run.sh

# shellcheck source=utils/lib/recipe.sh
. "$(dirname "$(readlink -f "$0")")/../../utils/lib/recipe.sh"
extras=(demo)
option sentences 25 "Sentences for each voice"
begin "$@"

if stage data; then
  prepare_demo.py --sentences "${sentences:?}" "$work/corpus" "$data"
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
  train_deltas.sh "${jobs[@]}" 500 3000 "$data/train" "$data/lang" "$exp/mono_ali" "$exp/tri"
  evaluate tri
fi

if stage lda_mllt; then
  align tri
  train_lda_mllt.sh "${jobs[@]}" 500 3000 "$data/train" "$data/lang" "$exp/tri_ali" "$exp/lda_mllt"
  evaluate lda_mllt
fi

if stage sat; then
  align lda_mllt
  train_sat.sh "${jobs[@]}" 500 3000 "$data/train" "$data/lang" "$exp/lda_mllt_ali" "$exp/sat"
  evaluate sat decode_fmllr.sh
fi

if stage hybrid; then stage_hybrid; fi
if stage nfbg; then stage_nfbg; fi
if stage hmm_map; then stage_hmm_map; fi
if stage flat_start; then stage_flat_start; fi
if stage gamma; then stage_gamma; fi
if stage boundary; then stage_boundary; fi

finish
