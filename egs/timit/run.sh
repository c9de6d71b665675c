#!/usr/bin/env bash
# TIMIT: phone recognition on read sentences. 48 phones are modelled with a bigram, and scored as 39.
#
# Example: egs/timit/run.sh --corpus ~/corpora/TIMIT

# shellcheck source=utils/lib/recipe.sh
. "$(dirname "$(readlink -f "$0")")/../../utils/lib/recipe.sh"
published=https://catalog.ldc.upenn.edu/LDC93S1
begin "$@"

if stage data; then prepare_timit.py "$corpus" "$data"; fi
if stage features; then make_features; fi
if stage lang; then unknown_word=sil make_lang; fi

if stage mono; then stage_mono; fi
if stage tri; then stage_tri 2500 15000; fi
if stage lda_mllt; then stage_lda_mllt 2500 15000; fi
if stage sat; then stage_sat 2500 15000; fi

if stage hybrid; then stage_hybrid; fi
if stage nfbg; then stage_nfbg paper/; fi
if stage hmm_map; then stage_hmm_map; fi
if stage flat_start; then stage_flat_start; fi
if stage gamma; then stage_gamma; fi
if stage boundary; then stage_boundary; fi

if stage best; then stage_best; fi

if stage report; then stage_report; fi
finish
