apiVersion: batch/v1
kind: Job
metadata: { name: gridmodes-migrate }
spec:
  ttlSecondsAfterFinished: 300 # so that the next release's job can take its name
  template:
    spec:
      restartPolicy: OnFailure
      containers:
        - name: main
          image: gridmodes
          command: [gridmodes, migrate]
          env:
            - name: GRIDMODES_DATABASE_URL
              valueFrom: { secretKeyRef: { name: gridmodes, key: GRIDMODES_DATABASE_URL } }
            - name: GRIDMODES_READER_PASSWORD
              valueFrom: { secretKeyRef: { name: gridmodes, key: GRIDMODES_READER_PASSWORD, optional: true } }
          resources:
            requests: { cpu: 250m, memory: 256Mi }
            limits: { cpu: "1", memory: 1Gi }
