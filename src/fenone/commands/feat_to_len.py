"""Write each utterance's number of frames or, without a second argument, print their sum.

Example: fenone feat-to-len scp:data/train/feats.scp ark,t:utt2num_frames
"""


def run(feats_rspecifier: str, wspecifier: str | None = None) -> None:
    from fenone.commands._tables import write_sizes
    from fenone.io.objects import read_matrix
    from fenone.io.tables import read_objects

    if wspecifier is None:
        print(sum(len(matrix) for _, matrix in read_objects(feats_rspecifier, read_matrix)))
    else:
        write_sizes(feats_rspecifier, wspecifier, axis=0)
