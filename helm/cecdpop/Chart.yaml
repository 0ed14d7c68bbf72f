apiVersion: v2
name: cecdpop
description: An exact solver for distributed constraint optimisation problems, with workers that talk over NATS
type: application
version: 0.1.0
appVersion: "0.1.0"
kubeVersion: ">=1.29.0-0"
keywords: [dcop, optimisation, multi-agent, nats]
home: https://github.com/cecdpop/cecdpop
sources: [https://github.com/cecdpop/cecdpop]
