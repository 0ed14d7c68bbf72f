# docs/kubernetes.md explains these values by task, and k8s/values/ has examples.

# Replace the chart's name, or the whole prefix of the objects' names.
nameOverride: ""
fullnameOverride: ""
# Labels for every object and pod.
commonLabels: {}
# The cluster's DNS suffix.
clusterDomain: cluster.local

# One image runs the workers, NATS and the jobs. None is published: build it, then load or push it.
image:
  repository: cecdpop
  # Defaults to the chart's appVersion.
  tag: ""
  # sha256:...; it wins over the tag.
  digest: ""
  pullPolicy: IfNotPresent
# For example [{name: my-registry}].
imagePullSecrets: []

# No pod calls the Kubernetes API, so the account has no rights and its token is not mounted.
serviceAccount:
  create: true
  # Defaults to the release's full name, or to "default" if none is created.
  name: ""
  annotations: {}

# These two apply to every pod, and meet the `restricted` Pod Security Standard.
# Where the platform assigns the IDs, as OpenShift does, set runAsUser, runAsGroup and fsGroup to null.
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile:
    type: RuntimeDefault
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

worker:
  # Each run's agents are spread over all the workers, so more of them give a large problem more room.
  replicas: 3
  # Sets the number of workers by their use of CPU, in place of `replicas`. It needs a metrics server.
  autoscaling:
    enabled: false
    minReplicas: 2
    maxReplicas: 10
    # A percentage of the CPU request.
    targetCPUUtilization: 75
    # The HorizontalPodAutoscaler's `behavior`. A worker that leaves in the middle of a long run restarts that run.
    behavior:
      scaleDown:
        stabilizationWindowSeconds: 600
  # The budget for tables and the Go runtime follow the limits. Without a CPU limit a worker uses every core of its node.
  resources:
    requests:
      cpu: 250m
      memory: 1Gi
    limits:
      memory: 1Gi
  # Each worker's budget for tables, such as 600MiB. Defaults to half of the memory limit.
  maxMemory: ""
  # How many runs a worker takes part in at once. Others wait in the queue.
  maxRuns: 8
  # How long a result is kept.
  keepResults: 24h
  # How long a terminating worker may take to finish its runs, before it leaves them to the others.
  drainSeconds: 25
  # debug, info, warn or error.
  logLevel: info
  disruptionBudget:
    enabled: true
    maxUnavailable: 1
  # More flags for `cecdpop worker`, and more environment variables.
  extraArgs: []
  extraEnv: []
  podAnnotations: {}
  podLabels: {}
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}
  # Defaults to spreading the pods over the nodes where that is possible.
  topologySpreadConstraints: []

# NATS with JetStream, which carries the agents' messages and stores runs and results.
nats:
  # Turn this off to use `externalNats`.
  enabled: true
  # 1, or 3 to survive the loss of one. It cannot change after the install.
  replicas: 1
  auth:
    # Without this, whoever reaches the Service may read and submit everything.
    enabled: true
    # A Secret with the keys `user` and `password` (neither with a ' in it), and for three nodes `route-password`
    # (letters and digits). By default the chart generates one and keeps it through upgrades. Tools that only render the
    # chart, such as Argo CD, would generate it anew each time, so give them your own.
    existingSecret: ""
    # A key of that Secret with a whole list of users, as `cecdpop permissions` prints it, so that each device has its
    # own login. `user` and `password` must then be those of its admin.
    usersKey: ""
  # Encrypts the connections of workers, clients and devices, and those between NATS nodes.
  tls:
    enabled: false
    # A Secret with `tls.crt`, `tls.key` and `ca.crt`, as cert-manager writes it. By default the chart generates a
    # certificate authority and a certificate, both good for ten years, and keeps them through upgrades.
    existingSecret: ""
    # More names and IP addresses for the generated certificate: those that devices outside the cluster dial.
    extraHosts: []
  service:
    type: ClusterIP
    port: 4222
    annotations: {}
  # MQTT 3.1.1 for thin devices. It has a Service of its own, so it can be exposed alone.
  mqtt:
    enabled: false
    service:
      type: ClusterIP
      # Defaults to 1883, or 8883 with TLS.
      port: null
      annotations: {}
  persistence:
    # Without a volume, runs and results are lost with the pod.
    enabled: true
    size: 10Gi
    # Defaults to the cluster's default class.
    storageClass: ""
    # What an uninstall does with the volumes: Retain or Delete.
    whenDeleted: Retain
  resources:
    requests:
      cpu: 100m
      memory: 512Mi
    limits:
      memory: 1Gi
  # Only for three nodes: a budget on a single one would block every drain of its Kubernetes node.
  disruptionBudget:
    enabled: true
    maxUnavailable: 1
  # More lines for the nats-server configuration, and more environment variables, which those lines can name.
  extraConfig: ""
  extraEnv: []
  podAnnotations: {}
  podLabels: {}
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}
  # Defaults to spreading the pods over the nodes where that is possible.
  topologySpreadConstraints: []

# Your own NATS, used when nats.enabled is false. It needs JetStream.
externalNats:
  # For example nats://nats.messaging:4222 or tls://...; separate several with commas.
  url: ""
  # How to log in, and so which keys `existingSecret` has:
  #   password: `user` and `password`    token: `token`    creds: `nats.creds`    nkey: `nats.nk`    none
  auth: password
  existingSecret: ""
  # The JetStream domain that keeps the runs, such as the hub's if `url` is a leaf node. Defaults to the server's own.
  jetStreamDomain: ""
  tls:
    # A Secret with `ca.crt`, if no public authority signed the server's certificate.
    caSecret: ""
    # A Secret with `tls.crt` and `tls.key`, if the server asks clients for a certificate.
    clientSecret: ""

# A problem for a Job to submit at the install. The result is in the Job's log.
problem:
  # The file's text, up to 1 MiB: --set-file problem.content=examples/meetings.yaml
  content: ""
  # Or a ConfigMap of yours that holds it under `fileName`.
  existingConfigMap: ""
  fileName: problem.yaml
  # The run's name. Defaults to problem-<a hash of these values>.
  run: ""
  # More flags for `cecdpop submit`, such as [--algo, cec, --timeout, 10m].
  args: []

# The pods that submit: that Job, and `helm test`.
client:
  resources:
    requests:
      cpu: 50m
      memory: 64Mi
    limits:
      memory: 512Mi
  podAnnotations: {}
  podLabels: {}
  priorityClassName: ""
  nodeSelector: {}
  tolerations: []
  affinity: {}

# Lets only this release's pods, pods labelled `<full name>-client: "true"` and the peers below reach NATS.
# Workers accept only scrapes and, with the chart's own NATS, reach only it and DNS.
networkPolicy:
  enabled: false
  # NetworkPolicy peers that may use NATS and MQTT, such as [{ipBlock: {cidr: 192.0.2.0/24}}].
  clients: []
  # Peers that may scrape the workers. The default is every pod of the cluster.
  scrapers:
    - namespaceSelector: {}

metrics:
  # Needs the Prometheus Operator. Otherwise scrape /metrics on the workers' port `http`.
  podMonitor:
    enabled: false
    interval: 30s
    # Labels that your Prometheus selects monitors by.
    labels: {}
  # A PrometheusRule, which also needs the Operator.
  alerts:
    enabled: false
    # Labels that your Prometheus selects rules by.
    labels: {}
    # The queue is stuck once a run has waited this long and none has ended.
    queueMinutes: 30
    # How many attempts lost with a worker within an hour are too many.
    lostAttempts: 2
    # The store is nearly full above this share of its limit.
    storePercent: 80
  # Puts files/dashboard.json into a ConfigMap for Grafana's sidecar.
  dashboard:
    enabled: false
    labels:
      grafana_dashboard: "1"
