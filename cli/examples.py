"""How each command's help begins: its arguments in short, and two examples on the files in `examples/`."""

USAGES = {
    "": (
        "COMMAND [options]",
        "obop solve examples/lunch.txt",
        "obop solve examples/poll.csv --confidence 0.9",
    ),
    "inspect": (
        "FILE... [options]",
        "obop inspect examples/poll.csv",
        "obop inspect examples/accuracy.csv --best high --json",
    ),
    "solve": (
        "FILE... [options]",
        "obop solve examples/lunch.txt --buckets 3",
        "obop solve examples/poll.csv --confidence 0.9 --report poll.html",
    ),
    "certify": (
        "FILE... --order ORDER [options]",
        'obop certify examples/four.txt --order "A | B C | D"',
        'obop certify examples/four.txt --order "A B | C D" --certificate proof.json',
    ),
    "verify": (
        "FILE... CERTIFICATE [options]",
        "obop verify examples/four.txt proof.json",
        "obop verify examples/four.txt proof.json --no-constraints --objective obop",
    ),
    "why": (
        "FILE... A B [options]",
        "obop why examples/lunch.txt Ramen Pizza",
        "obop why examples/poll.csv Library Pool --confidence 0.9",
    ),
    "sweep": (
        "FILE... --over WHAT [options]",
        "obop sweep examples/lunch.txt --over buckets --plot curve.png",
        "obop sweep examples/poll.csv --over confidence",
    ),
    "mixture": (
        "FILE... --orders G [options]",
        "obop mixture examples/streets.txt --orders 2",
        "obop mixture examples/four.txt --orders 2 --report camps.html",
    ),
    "compare": (
        "FILE... | --suite NAME [options]",
        "obop compare examples/wines.txt --algorithms lia,ils --seeds 3",
        "obop compare examples/lunch.txt --algorithms borda,ils --csv runs.csv",
    ),
    "generate": (
        "FAMILY OUT --items N [options]",
        "obop generate mallows votes.soc --items 50 --voters 7 --seed 1",
        "obop generate planted votes.toc --items 40 --buckets 4 --noise 0.5",
    ),
    "model": (
        "FILE OUT [options]",
        "obop model examples/lunch.txt lunch.lp",
        "obop model examples/lunch.txt lunch.mps --top 3 --start-file lunch.sol",
    ),
    "app": (
        "[FILE] [options]",
        "obop app",
        "obop app examples/poll.csv --port 8123 --no-browser",
    ),
    "compile": (
        "[options]",
        "obop compile",
        "obop compile --workers 1",
    ),
    "fetch": (
        "DATASET... [options]",
        "obop fetch boxing",
        "obop fetch sushi 56 --to data",
    ),
}
