resources: [../../service]
nameSuffix: -dask-scheduler
labels: [{ pairs: { app.kubernetes.io/component: dask-scheduler }, includeSelectors: true }]
patches: # there is never more than one scheduler
  - target: { kind: Deployment }
    patch: '[{ "op": "add", "path": "/spec/strategy", "value": { "type": "Recreate" } }]'
