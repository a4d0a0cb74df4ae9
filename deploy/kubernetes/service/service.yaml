apiVersion: v1
kind: Service
metadata: { name: gridmodes }
spec:
  clusterIP: None # the name resolves to every replica, and gRPC's clients balance their calls among them
  ports: [{ name: grpc, port: 50051 }, { name: metrics, port: 9464 }]
