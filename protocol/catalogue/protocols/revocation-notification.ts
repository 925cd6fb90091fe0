import type { ProtocolDefinition } from '../definition.ts'

export const revocationNotification: ProtocolDefinition = {
  name: 'revocation_notification',
  versions: ['1.0', '2.0'],
  source: 'Aries RFC 0183, 0721',
  roles: ['issuer', 'holder'],
  messages: {
    revoke: { from: 'issuer', starts: true, ends: true },
    // `~please_ack` can ask for two: one on receipt, and one once the person has been told.
    ack: { from: 'holder', after: ['revoke', 'ack'], ends: true, optional: true },
    'problem-report': {},
  },
}
