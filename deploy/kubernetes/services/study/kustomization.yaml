resources: [../../service]
nameSuffix: -study
labels: [{ pairs: { app.kubernetes.io/component: study }, includeSelectors: true }]
patches: # there is never more than one orchestrator
  - target: { kind: Deployment }
    patch: '[{ "op": "add", "path": "/spec/strategy", "value": { "type": "Recreate" } }]'
