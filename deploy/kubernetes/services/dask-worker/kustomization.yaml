resources: [../../service]
nameSuffix: -dask-worker
labels: [{ pairs: { app.kubernetes.io/component: dask-worker }, includeSelectors: true }]
patches: # They only wait for the services. Two of 16 threads load a service's 8 replicas of 4 cores.
  - target: { kind: Deployment }
    patch: |
      apiVersion: apps/v1
      kind: Deployment
      metadata: { name: any }
      spec:
        replicas: 2
        template:
          spec:
            containers:
              - name: main
                env: [{ name: GRIDMODES_WORKERS, value: "16", valueFrom: null }]
                resources:
                  requests: { cpu: 500m, memory: 512Mi }
                  limits: { cpu: "2", memory: 2Gi }
