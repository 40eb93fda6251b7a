"""Joining the processes of a run on several hosts."""

import ipaddress
import os
import re
import socket
from functools import partial

import jax

from jaxseis.workflows._common import OptionError

#: A process that has been silent for this many seconds counts as dead, and the others stop.
_HEARTBEAT = 30


def _alone_on_its_host() -> bool:
    """Whether Slurm or Open MPI started one process on each host."""
    get = os.environ.get
    tasks, hosts = get("SLURM_NTASKS"), get("SLURM_STEP_NUM_NODES")
    return get("OMPI_COMM_WORLD_LOCAL_SIZE", "1" if tasks and tasks == hosts else "") == "1"


def _resolved(host: str) -> str:
    """A host's address, in IPv4 if it has one."""
    return str(min(socket.getaddrinfo(host.strip("[]"), None))[4][0])


def _own_address_towards(address: str) -> str:
    """The address of the interface that leads to ``address``. Connecting a datagram socket sends nothing."""
    with socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((address, 9))
        return probe.getsockname()[0]


def _listen_where_reachable(timeout: int) -> None:
    """Make the CPU's collectives use the interface that reaches the coordinator.

    Left alone, they use the address of the host's own name, which on Debian and Ubuntu is a loopback address.
    JAX has no public setting for this. The coordinator's name may be loopback on its own host too, so all
    processes tell each other what it is to them.
    """
    from jax._src import distributed, xla_bridge
    from jax._src.lib import _jax
    from jax.extend.backend import register_backend_factory

    state = distributed.global_state
    client, host = state.client, str(state.coordinator_address).rpartition(":")[0]
    assert client is not None
    client.key_value_set(f"jaxseis/coordinator/{state.process_id}", _resolved(host))
    seen = [
        client.blocking_key_value_get(f"jaxseis/coordinator/{i}", 1000 * timeout)
        for i in range(state.num_processes)
    ]
    address = _own_address_towards(min(seen, key=lambda text: ipaddress.ip_address(text).is_loopback))
    collectives = _jax.make_gloo_tcp_collectives(distributed_client=client, hostname=address)
    register_backend_factory(
        "cpu", partial(xla_bridge.make_cpu_client, collectives), priority=0, fail_quietly=False
    )


def join_hosts(
    coordinator: str | None = None,
    processes: int | None = None,
    process_id: int | None = None,
    *,
    timeout: int = 300,
) -> None:
    """Join the processes of a run on several hosts. Call it in each of them, before any array is made.

    Use it in place of ``jax.distributed.initialize``. It also works where a host's name resolves to a loopback
    address, it leaves SIGTERM free to stop the process, and a process that is alone on its host gets all of
    the host's GPUs. Slurm and Open MPI supply the arguments that are left out.

    Args:
        coordinator: ``HOST:PORT`` of process 0.
        processes: the number of processes.
        process_id: the number of this one, from 0.
        timeout: how long to wait for the others, in s.
    """
    if coordinator is not None:
        parts = re.fullmatch(r"(\[.+\]|[^:]+):(\d{1,5})", coordinator)
        if parts is None or not 0 < int(parts[2]) < 2**16:
            raise OptionError(
                "coordinator", f"must be HOST:PORT, such as first-host:8476, but is {coordinator!r}"
            )
        try:
            _resolved(parts[1])
        except (OSError, UnicodeError):
            raise OptionError(
                "coordinator", f"names the host {parts[1]!r}, which is not known here"
            ) from None
    if processes is not None and processes < 1:
        raise OptionError("processes", f"must be at least 1, but is {processes}")
    if processes is not None and process_id is not None and not 0 <= process_id < processes:
        raise OptionError("process_id", f"must be from 0 to {processes - 1}, but is {process_id}")

    jax.config.update("jax_enable_preemption_service", False)  # it would swallow SIGTERM
    # From JAX 0.12, processes exchange arrays only between programs that are identical down to the source lines
    # from which they were called, and otherwise wait for ever.
    jax.config.update("jax_traceback_in_locations_limit", 0)
    every_gpu = _alone_on_its_host() and "JAX_LOCAL_DEVICE_IDS" not in os.environ
    try:
        jax.distributed.initialize(
            coordinator,
            processes,
            process_id,
            local_device_ids=[] if every_gpu else None,
            initialization_timeout=timeout,
            heartbeat_timeout_seconds=_HEARTBEAT,
        )
    except (RuntimeError, ValueError) as error:
        raise ValueError(
            f"the hosts could not be joined: {str(error).rstrip('.')}. Outside Slurm and Open MPI, give the "
            "coordinator, the number of processes and this process's number"
        ) from None
    if jax.config.values["jax_cpu_collectives_implementation"] == "gloo":
        _listen_where_reachable(timeout)
