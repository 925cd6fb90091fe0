apiVersion: v2
name: didtrace
description: Collects DIDComm trace reports, and says where a message went missing
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: '>=1.25.0-0'
