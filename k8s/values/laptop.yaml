# For kind, k3d or minikube, with the image loaded into the node: small pods, and nothing left behind.
image:
  pullPolicy: Never
worker:
  replicas: 2
  resources:
    requests: {cpu: 50m, memory: 128Mi}
    limits: {memory: 512Mi}
nats:
  persistence:
    size: 1Gi
    whenDeleted: Delete
  resources:
    requests: {cpu: 50m, memory: 128Mi}
    limits: {memory: 512Mi}
