# No worker while there is no work, and up to 64 for a heavy run. It needs KEDA.
worker:
  keda:
    enabled: true
    maxReplicas: 64
  leafNode:
    enabled: true
  resources:
    requests: {cpu: 1}
    limits: {cpu: 1, memory: 2Gi}
