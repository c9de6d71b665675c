#!/usr/bin/env bash
# The experiments of the HMM-MAP paper, in a work folder that has run through stage lang.
# Systems, results.tsv and figures go to WORK/exp/hmm_map_paper. docs/hmm_map.md says what each part shows.
#
# Example: local/run_hmm_map.sh --parts "curves alignments" egs/an4

# shellcheck disable=SC2154 # `option` sets variables
# shellcheck source=utils/lib/experiment.sh
. "$(dirname "$(readlink -f "$0")")/../utils/lib/experiment.sh"
option network end_to_end.conf "Settings under conf/; the paper's own are paper/end_to_end.conf"
option epochs "" "Train for this many epochs instead"
option stride "" "Give the networks this stride instead"
option true_phones "" "CTM of the test set's true phone times; by default the demo corpus's"
option utterance "" "The test utterance to draw; by default the first"
begin hmm_map "main curves alignments characters" "$@"

# system NAME LANG [OPTION...]: with the dev WER of each epoch.
system() {
  end_to_end "$1" "$network" "$data/$2" --dev-lang "$data/$2" \
    ${epochs:+--epochs "$epochs"} ${stride:+--stride "$stride"} "${@:3}"
}

# Every part compares with these two, and part main is nothing else.
make_fbanks
make_label_langs
system ctc lang_ctc
system hmm_map lang_hmm_map

if part curves; then
  for kind in unigram uniform; do system "hmm_map_$kind" lang_hmm_map --label-lm "$kind"; done
  fenone plot-curves --column dev_wer "$exp/dev_wer.png" "$exp"/{ctc,hmm_map,hmm_map_unigram,hmm_map_uniform}
fi

if part alignments; then
  if [[ -z $true_phones && -f $work/corpus/phones.ctm ]]; then true_phones=$work/corpus/phones.ctm; fi
  for name in ctc hmm_map; do
    align_si.sh "${jobs[@]}" "$data/test_fbank" "$data/lang_$name" "$exp/$name" "$exp/${name}_ali_test"
  done
  fenone plot-alignments --utterance "$utterance" ${true_phones:+--reference "$true_phones"} \
    "$exp/alignments.png" "$data/test_fbank" "$exp"/{ctc,hmm_map}_ali_test
  if [[ -n $true_phones ]]; then fenone alignment-error "$true_phones" "$exp"/{ctc,hmm_map}_ali_test; fi
fi

if part characters; then
  for name in ctc hmm_map; do
    prepare_label_lang.sh --topology "${name/_/-}" --labels characters "$data/lang" "$data/lang_${name}_characters"
    system "${name}_characters" "lang_${name}_characters"
  done
fi

finish
