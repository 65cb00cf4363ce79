"""Whether the entropies of `vqhost plan` rank the corpus clips as real encoders do, by their bits a picture."""

from scipy.stats import spearmanr

from benchmarks.corpus import CLIPS, impaired, prepared
from host_tools.plan.criticality import RawFormat, rank_clips
from host_tools.tables import Listing, format_listings

SECONDS = 4
CHAINS = ("mpeg2:q=8", "h264:crf=23")
MEASURES = ("intra", "inter", "adaptive")


def main() -> None:
    """Print Spearman's correlation for each encoder and entropy."""
    clips = rank_clips([prepared(name, seconds=SECONDS) for name in CLIPS], RawFormat())
    rows = []
    for chain in CHAINS:
        # Each file is as large as its number of pictures, times one constant.
        shares = [impaired(clip.path, chain).stat().st_size / clip.path.stat().st_size for clip in clips]
        correlations = (spearmanr([getattr(clip, name) for clip in clips], shares)[0] for name in MEASURES)
        rows.append((chain, *(f"{correlation:.2f}" for correlation in correlations)))
    print(format_listings([Listing(f"Spearman over {len(clips)} clips", ("Encoder", *MEASURES), rows)]))


if __name__ == "__main__":
    main()
