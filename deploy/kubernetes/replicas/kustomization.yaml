# Two pods that each read everything into a store of their own, and so give the same answers.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../base
  - service.yaml
  - budget.yaml
patches:
  - path: statefulset.yaml
