# gridmodes on Kubernetes, with a PostgreSQL of your own. See docs/deployment.md.
resources:
  - migrate.yaml
  - prefect.yaml
  - network-policy.yaml
  - services/ingestion
  - services/linearization
  - services/eigen
  - services/participation
  - services/stability
  - services/integration
  - services/study
  - services/dask-scheduler
  - services/dask-worker

images:
  - { name: gridmodes, newName: gridmodes, newTag: 0.2.0 } # where you pushed the image

labels:
  - pairs: { app.kubernetes.io/name: gridmodes }
    includeSelectors: true

configMapGenerator:
  - name: gridmodes-settings
    literals:
      - GRIDMODES_TLS_CERT=/etc/gridmodes/tls.crt
      - GRIDMODES_TLS_KEY=/etc/gridmodes/tls.key
      - GRIDMODES_TLS_CA=/etc/gridmodes/ca.crt
      - GRIDMODES_INGESTION_ADDRESS=gridmodes-ingestion:50051
      - GRIDMODES_LINEARIZATION_ADDRESS=gridmodes-linearization:50051
      - GRIDMODES_EIGEN_ADDRESS=gridmodes-eigen:50051
      - GRIDMODES_PARTICIPATION_ADDRESS=gridmodes-participation:50051
      - GRIDMODES_STABILITY_ADDRESS=gridmodes-stability:50051
      - GRIDMODES_INTEGRATION_ADDRESS=gridmodes-integration:50051
      - GRIDMODES_STUDY_ADDRESS=gridmodes-study:50051
      - GRIDMODES_DASK_ADDRESS=gridmodes-dask-scheduler:50051
      - GRIDMODES_DASK_CERTIFICATES=/etc/gridmodes
      - PREFECT_API_URL=http://gridmodes-prefect:4200/api

patches:
  - path: confinement.yaml
    target: { kind: Deployment|Job }
