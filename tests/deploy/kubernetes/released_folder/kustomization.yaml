# Written by `matchcover kubernetes`, which will replace this file if it is run here again.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
- run.yaml
