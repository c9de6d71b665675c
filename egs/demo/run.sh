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

if stage data; then prepare_demo.py --sentences "${sentences:?}" "$work/corpus" "$data"; fi
if stage features; then make_features; fi
if stage lang; then make_lang; fi

if stage mono; then stage_mono; fi
if stage tri; then stage_tri 500 3000; fi
if stage lda_mllt; then stage_lda_mllt 500 3000; fi
if stage sat; then stage_sat 500 3000; fi

if stage hybrid; then stage_hybrid; fi
if stage nfbg; then stage_nfbg; fi
if stage hmm_map; then stage_hmm_map; fi
if stage flat_start; then stage_flat_start; fi
if stage gamma; then stage_gamma; fi
if stage boundary; then stage_boundary; fi

if stage best; then stage_best; fi

if stage report; then stage_report; fi
finish
