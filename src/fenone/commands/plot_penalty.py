"""Draw WER against the word insertion penalty, from folders of fenone sweep-penalty, and print each one's spread.

The figure is a .png, .svg or .pdf file.

Example: fenone plot-penalty penalties.png exp/tri/penalties_dev exp/gamma/penalties_dev
"""

from pathlib import Path


def run(image: Path, *sweep_dirs: Path) -> None:
    from fenone.report.figure import figure
    from fenone.system.penalties import read_penalties

    with figure(image) as drawing:
        axes, lines, names = drawing.add_subplot(xlabel="word insertion penalty", ylabel="WER (%)"), [], []
        for directory in sweep_dirs:
            penalties, rates = read_penalties(directory)
            lines += axes.plot(penalties, rates, marker=".")
            names.append("/".join(directory.absolute().parts[-2:]))
            print(
                f"{names[-1]}: WER {rates.min():.2f} to {rates.max():.2f}, a spread of {rates.max() - rates.min():.2f}"
            )
        axes.legend(lines, names)
