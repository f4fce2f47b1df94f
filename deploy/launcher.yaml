# For Ray's cluster launcher, on AWS. From the root of a clone:
#   python -m build --wheel && ray up deploy/launcher.yaml
#   ray rsync-up deploy/launcher.yaml big.toml big.toml
#   ray exec deploy/launcher.yaml 'prodform run big.toml --address auto --shards 64 --out big'
#   ray rsync-down deploy/launcher.yaml big/ big/
cluster_name: prodform
provider: { type: aws, region: eu-west-1 }
# The machines' own image has Python 3.10, which is too old.
docker: { image: "rayproject/ray:2.61.0-py311-cpu", container_name: ray }
auth: { ssh_user: ubuntu }

head_node_type: head
max_workers: 4
available_node_types:
  head:
    node_config: { InstanceType: m7a.xlarge }
    resources: { CPU: 0 }
  worker:
    node_config: { InstanceType: c7a.4xlarge }
    resources: {}
    min_workers: 0
    max_workers: 4

file_mounts: { ~/wheels: ./dist }
setup_commands: [pip install ~/wheels/prodform-*.whl]
