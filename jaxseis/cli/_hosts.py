"""The options of a run on several hosts."""

import argparse
import warnings

import jaxseis as js


def add_host_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that `join_hosts` takes."""
    hosts = parser.add_argument_group(
        "several hosts", "Start the same command on each host. Process 0 writes the folder."
    )
    hosts.add_argument(
        "--distributed",
        action="store_true",
        help="Take --coordinator, --processes and --process-id from Slurm or Open MPI.",
    )
    hosts.add_argument(
        "--coordinator", metavar="HOST:PORT", help="The address of process 0, with any free port."
    )
    hosts.add_argument("--processes", type=int, metavar="N", help="The number of processes.")
    hosts.add_argument("--process-id", type=int, metavar="I", help="The number of this process, from 0.")


def join_hosts(args: argparse.Namespace) -> None:
    """Join the other processes, if the options name any. This must come before any array is made."""
    import jax

    place = (args.coordinator, args.processes, args.process_id)
    if not args.distributed and place == (None, None, None):
        return
    if not args.distributed and None in place:
        raise ValueError("give --coordinator, --processes and --process-id together")
    js.workflows.join_hosts(*place)
    if jax.process_index() > 0:
        warnings.simplefilter("ignore", UserWarning)
