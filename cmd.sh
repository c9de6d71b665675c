# shellcheck shell=bash
# Launchers for a recipe of your own, which sources this and passes --cmd "$train_cmd" to its steps.
#
#   run.pl               this machine
#   slurm.pl --mem 4G    Slurm, as conf/slurm.conf says
#   queue.pl --mem 4G    Grid Engine, as conf/queue.conf says
#
# The recipes in egs/ take --cmd instead. See docs/cluster.md.

export train_cmd=run.pl
export decode_cmd=run.pl
export mkgraph_cmd=run.pl
