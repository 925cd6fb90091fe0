import type { ProtocolDefinition } from '../definition.ts'

function family(service: string, source: string, { threadedReply = true }): ProtocolDefinition {
  const atRest = ['set-device-info', 'ack', 'device-info']
  return {
    name: `push-notifications-${service}`,
    versions: ['1.0'],
    source,
    roles: ['notification-receiver', 'notification-sender'],
    messages: {
      'set-device-info': { from: 'notification-receiver', starts: true, after: atRest, ends: true },
      // Credo sends none, and only Expo's RFC makes it more than a recommendation.
      ack: { from: 'notification-sender', after: ['set-device-info'], ends: true, optional: true },
      'get-device-info': { from: 'notification-receiver', starts: true, after: atRest, ends: !threadedReply },
      // One ACA-Py plugin confirms a registration with it, unasked.
      'device-info': {
        from: 'notification-sender',
        starts: true,
        after: ['get-device-info', 'set-device-info'],
        ends: true,
        optional: true,
      },
      'problem-report': {},
    },
  }
}

export const pushNotifications = [
  family('apns', 'Aries RFC 0699', {}),
  family('expo', 'Aries RFC 0745', {}),
  family('fcm', 'Aries RFC 0734', {}),
  // This family's `device-info` has no `~thread`, so a request with no reply on its thread is normal.
  family('native', 'Credo’s extension, early versions', { threadedReply: false }),
]
