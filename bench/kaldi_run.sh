#!/usr/bin/env bash
# The GMM ladder in Kaldi's own manner. Nothing here knows of fenone; kaldi_folder.py builds its folder.
# shellcheck disable=SC1091,SC2154

. ./cmd.sh
. ./path.sh
set -euo pipefail

nj=2
leaves=1800
gaussians=9000
. utils/parse_options.sh

for x in train test; do
  utils/utt2spk_to_spk2utt.pl data/$x/utt2spk >data/$x/spk2utt
  utils/validate_data_dir.sh --no-feats data/$x
  steps/make_mfcc.sh --nj $nj --cmd "$train_cmd" data/$x exp/make_mfcc/$x mfcc
  steps/compute_cmvn_stats.sh data/$x exp/make_mfcc/$x mfcc
  utils/fix_data_dir.sh data/$x
done

utils/prepare_lang.sh data/local/dict "<UNK>" data/local/lang data/lang
utils/format_lm.sh data/lang data/local/lm.arpa.gz data/local/dict/lexicon.txt data/lang_test

decode() {
  utils/mkgraph.sh data/lang_test "exp/$2" "exp/$2/graph"
  "steps/$1.sh" --config conf/decode.config --nj $nj --cmd "$decode_cmd" "exp/$2/graph" data/test "exp/$2/decode"
}

steps/train_mono.sh --nj $nj --cmd "$train_cmd" data/train data/lang exp/mono
decode decode mono

steps/align_si.sh --nj $nj --cmd "$train_cmd" data/train data/lang exp/mono exp/mono_ali
steps/train_deltas.sh --cmd "$train_cmd" $leaves $gaussians data/train data/lang exp/mono_ali exp/tri1
decode decode tri1

steps/align_si.sh --nj $nj --cmd "$train_cmd" --use-graphs true data/train data/lang exp/tri1 exp/tri1_ali
steps/train_lda_mllt.sh --cmd "$train_cmd" --splice-opts "--left-context=3 --right-context=3" \
  $leaves $gaussians data/train data/lang exp/tri1_ali exp/tri2b
decode decode tri2b

steps/align_si.sh --nj $nj --cmd "$train_cmd" --use-graphs true data/train data/lang exp/tri2b exp/tri2b_ali
steps/train_sat.sh --cmd "$train_cmd" $leaves $gaussians data/train data/lang exp/tri2b_ali exp/tri3b
decode decode_fmllr tri3b

for x in exp/*/decode; do
  grep WER "$x"/wer_* | utils/best_wer.sh
done | tee RESULTS
