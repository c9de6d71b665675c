# shellcheck shell=bash
# Stage nfbg: a topology grown from fenones, and on it a twin of each three-state system.
# shellcheck disable=SC2154 # set in systems.sh

# number_of WHAT MODEL_DIR: a baseline's pdfs or gaussians, which are its twin's budget.
number_of() {
  if [[ -f $2/final.mdl ]]; then
    FENONE_PLAN='' fenone model-info --number-of "$1" "$2"
  elif [[ -n ${FENONE_PLAN:-} ]]; then
    echo 1
  else
    die 1 "$2/final.mdl is missing. Run stage ${2##*/} first."
  fi
}

# quantizer NAME CONF GMM_DIR [OPTION...]: a DNNVQ of the GMM's alignments, in exp/NAME.
quantizer() {
  local name=$1 gmm=$3 config
  layered "$2"
  shift 3
  align_dev "$gmm"
  train_dnnvq.sh "${network_jobs[@]}" "${config[@]}" --dev-data "$data/dev" --dev-ali "${gmm}_ali_dev" "$@" \
    "$data/train" "$data/lang" "$gmm" "$exp/$name"
}

# grow LANG CONF GMM_DIR QUANTIZER_DIR [OPTION...]: into exp/LANG.
grow() {
  local config
  layered "$2"
  grow_baseforms.sh "${jobs[@]}" "${config[@]}" "${@:5}" "$data/train" "$data/lang" "$3" "$4" "$exp/$1"
}

# mono_twin SYSTEM BASELINE_DIR LANG
mono_twin() {
  local gaussians
  gaussians=$(number_of gaussians "$2")
  train_mono.sh "${jobs[@]}" --totgauss "$gaussians" "$data/train" "$3" "$exp/$1"
}

# triphone_twin STEP SYSTEM BASELINE_DIR LANG ALI_DIR
triphone_twin() {
  local leaves gaussians
  leaves=$(number_of pdfs "$3")
  gaussians=$(number_of gaussians "$3")
  "$1" "${jobs[@]}" "$leaves" "$gaussians" "$data/train" "$4" "$5" "$exp/$2"
}

# stage_nfbg [paper/]: with that, the quantiser and the topology are the paper's own.
stage_nfbg() {
  make_fbanks
  quantizer dnnvq "${1:-}dnnvq.conf" "$exp/mono"
  grow nfbg_lang "${1:-}nfbg.conf" "$exp/mono" "$exp/dnnvq"

  mono_twin nfbg_mono "$exp/mono" "$exp/nfbg_lang"
  evaluate nfbg_mono
  hybrid nfbg_hybrid_mono hybrid_mono.conf '' "$exp/nfbg_mono"

  align nfbg_mono
  triphone_twin train_deltas.sh nfbg_tri "$exp/tri" "$exp/nfbg_lang" "$exp/nfbg_mono_ali"
  evaluate nfbg_tri

  # `hybrid` learns from sat's tree and alignments, so its twin learns from a twin of sat.
  triphone_twin train_sat.sh nfbg_sat "$exp/sat" "$exp/nfbg_lang" "$exp/lda_mllt_ali"
  hybrid nfbg_hybrid hybrid.conf _fbank "$exp/nfbg_sat"
}
