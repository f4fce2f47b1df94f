# For KubeRay 1.6 or later: kubectl apply -f deploy/rayjob.yaml
# YOUR-IMAGE is built on rayproject/ray:2.61.0-py311-cpu, with prodform and /scenarios/big.toml.
apiVersion: v1
kind: PersistentVolumeClaim
metadata: { name: prodform-results }
spec:
  accessModes: [ReadWriteOnce]
  resources: { requests: { storage: 20Gi } }
---
apiVersion: ray.io/v1
kind: RayJob
metadata: { name: prodform }
spec:
  entrypoint: prodform run /scenarios/big.toml --shards 32 --out /results/big --resume-or-start
  backoffLimit: 2
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions: { mode: token }
    enableInTreeAutoscaling: true
    headGroupSpec:
      rayStartParams: { num-cpus: "0" }
      template:
        spec:
          securityContext: { fsGroup: 100 } # the group of the image's user
          volumes:
            - name: results
              persistentVolumeClaim: { claimName: prodform-results }
          containers:
            - name: head
              image: YOUR-IMAGE
              resources: { limits: { cpu: "2", memory: 16Gi } }
              volumeMounts: [{ name: results, mountPath: /results }]
    workerGroupSpecs:
      - groupName: workers
        replicas: 0
        minReplicas: 0
        maxReplicas: 4
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: YOUR-IMAGE
                resources: { limits: { cpu: "8", memory: 16Gi } }
