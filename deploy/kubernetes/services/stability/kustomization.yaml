resources: [../../autoscaling]
nameSuffix: -stability
labels: [{ pairs: { app.kubernetes.io/component: stability }, includeSelectors: true }]
