#!/usr/bin/env bash
# The Free Spoken Digit Dataset: 3,000 single digits at 8 kHz, from six speakers.
#
# Example: egs/fsdd/run.sh --corpus ~/corpora/free-spoken-digit-dataset

# shellcheck source=utils/lib/recipe.sh
. "$(dirname "$(readlink -f "$0")")/../../utils/lib/recipe.sh"
published=https://github.com/Jakobovski/free-spoken-digit-dataset
begin "$@"

if stage data; then prepare_fsdd.py "$corpus" "$data"; fi
if stage features; then make_features; fi
if stage lang; then make_lang; fi

if stage mono; then stage_mono; fi
if stage tri; then stage_tri 300 2000; fi
if stage lda_mllt; then stage_lda_mllt 300 2000; fi
if stage sat; then stage_sat 300 2000; fi

if stage hybrid; then stage_hybrid; fi
if stage nfbg; then stage_nfbg; fi
if stage hmm_map; then stage_hmm_map; fi
if stage flat_start; then stage_flat_start; fi
if stage gamma; then stage_gamma; fi
if stage boundary; then stage_boundary; fi

if stage best; then stage_best; fi

if stage report; then stage_report; fi
finish
