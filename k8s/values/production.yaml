# Three NATS nodes with TLS, workers with leaf nodes that scale with the load, and monitoring through the Prometheus Operator.
image:
  repository: registry.example.com/cecdpop
worker:
  autoscaling:
    enabled: true
    minReplicas: 3
    maxReplicas: 20
  leafNode:
    enabled: true
  resources:
    requests: {cpu: 2}
    limits: {cpu: 4, memory: 8Gi}
nats:
  replicas: 3
  tls:
    enabled: true
  persistence:
    size: 50Gi
  resources:
    requests: {cpu: 1, memory: 2Gi}
    limits: {memory: 2Gi}
networkPolicy:
  enabled: true
  scrapers:
    - namespaceSelector:
        matchLabels: {kubernetes.io/metadata.name: monitoring}
metrics:
  podMonitor:
    enabled: true
  alerts:
    enabled: true
  dashboard:
    enabled: true
