import type { ProtocolDefinition } from '../definition.ts'

export const didRotate: ProtocolDefinition = {
  name: 'did-rotate',
  versions: ['1.0'],
  source: 'Aries RFC 0794',
  roles: ['rotating_party', 'observing_party'],
  messages: {
    rotate: { from: 'rotating_party', starts: true },
    ack: { from: 'observing_party', after: ['rotate'], ends: true },
    hangup: { from: 'rotating_party', starts: true, ends: true },
    'problem-report': {},
  },
}
