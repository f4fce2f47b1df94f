"""A Ray cluster of several nodes on this machine, confined to loopback like the private Ray."""

import os
import socket
from contextlib import contextmanager

from prodform.runtime.private_ray import confinement, environment

NODE = {"num_cpus": 1, "object_store_memory": 100 * 2**20, "memory": 10**9}
QUICK_DEATHS = {
    "health_check_initial_delay_ms": 0,
    "health_check_period_ms": 500,
    "health_check_timeout_ms": 8000,
    "health_check_failure_threshold": 4,
}


class LocalCluster:
    def __init__(self, settings, dashboard, head_cpus):
        from ray.cluster_utils import Cluster

        self.settings, self.cluster = settings, Cluster(shutdown_at_exit=False)
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.dashboard_port = probe.getsockname()[1]
        self.head = {
            "num_cpus": head_cpus,
            "include_dashboard": dashboard,
            "dashboard_port": self.dashboard_port,
            "_system_config": QUICK_DEATHS,
        }

    def add_node(self, resources=None, **variables):
        options = NODE if self.cluster.head_node else NODE | self.head
        variables = self.settings | variables
        paths = variables.get("PYTHONPATH"), os.environ.get("PYTHONPATH")
        with environment(variables | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}):
            return self.cluster.add_node(
                dashboard_agent_listen_port=0, resources=resources, **options
            )


@contextmanager
def local_cluster(nodes, dashboard=False, head_cpus=1, **variables):
    with confinement() as starting:
        local = LocalCluster({**starting, **variables}, dashboard, head_cpus)
        try:
            for _ in range(nodes):
                local.add_node()
            yield local
        finally:
            local.cluster.shutdown()
