apiVersion: v2
name: cecdpop
description: An exact solver for distributed constraint optimisation problems, with workers that talk over NATS
type: application
version: 0.1.0
appVersion: "0.1.0"
kubeVersion: ">=1.29.0-0"
annotations:
  # Helm has no field for this. docs/kubernetes.md uses --reset-then-reuse-values, which came with 3.14.
  cecdpop/helm-version: ">=3.14.0"
keywords: [dcop, optimisation, multi-agent, nats]
home: https://github.com/cecdpop/cecdpop
sources: [https://github.com/cecdpop/cecdpop]
