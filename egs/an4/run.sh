#!/usr/bin/env bash
# AN4: 48 minutes of spelled names and numbers, from Carnegie Mellon University.
#
# Example: egs/an4/run.sh --corpus ~/corpora/an4

# shellcheck source=utils/lib/recipe.sh
. "$(dirname "$(readlink -f "$0")")/../../utils/lib/recipe.sh"
published=https://github.com/cmusphinx/an4
begin "$@"

if stage data; then prepare_an4.py "$corpus" "$data"; fi
if stage features; then make_features; fi
if stage lang; then make_lang "$data/local/an4.lm"; fi

if stage mono; then stage_mono --totgauss 2500; fi
if stage tri; then stage_tri 1800 9000; fi
if stage lda_mllt; then stage_lda_mllt 1800 9000; fi
if stage sat; then stage_sat 1800 9000; fi

if stage hybrid; then stage_hybrid; fi
if stage nfbg; then stage_nfbg; fi
if stage hmm_map; then stage_hmm_map; fi
if stage flat_start; then stage_flat_start; fi
if stage gamma; then stage_gamma; fi
if stage boundary; then stage_boundary; fi

if stage best; then stage_best; fi

if stage report; then stage_report; fi
finish
