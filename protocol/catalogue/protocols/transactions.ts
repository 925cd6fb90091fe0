import type { ProtocolDefinition } from '../definition.ts'

const asking = ['request', 'resend']

// ACA-Py ties these messages together by record ids in their bodies, and gives them no `~thread`. Each is then a thread
// of its own, where no reply can be expected.
export const transactions: ProtocolDefinition = {
  name: 'transactions',
  versions: ['1.0'],
  source: 'ACA-Py’s endorser protocol',
  roles: ['author', 'endorser'],
  messages: {
    // Either party says which of the two roles it takes on the connection.
    transaction_my_job: { starts: true, after: ['transaction_my_job'], ends: true },
    request: { from: 'author', starts: true, after: ['transaction_my_job'], ends: true },
    endorse: { from: 'endorser', starts: true, after: asking, ends: true },
    refuse: { from: 'endorser', starts: true, after: asking, ends: true },
    cancel: { from: 'author', starts: true, after: asking, ends: true },
    resend: { from: 'author', starts: true, after: ['refuse', 'cancel'], ends: true },
    ack: { from: 'author', starts: true, after: ['endorse'], ends: true },
  },
}
