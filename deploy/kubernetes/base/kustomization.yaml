apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - service.yaml
  - statefulset.yaml
# Its name gets a hash of the file, so a new config restarts the pods.
configMapGenerator:
  - name: precursor
    files:
      - config.toml
# Point this at the image that you built and pushed.
images:
  - name: precursor
    newName: precursor
    newTag: 0.3.0
