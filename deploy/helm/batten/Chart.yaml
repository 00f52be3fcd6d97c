apiVersion: v2
name: batten
description: A gRPC server for splines, CAD models and terrains, on PostgreSQL
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.23.0-0"
