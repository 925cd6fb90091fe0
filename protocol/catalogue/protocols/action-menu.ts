import type { ProtocolDefinition } from '../definition.ts'

const anyMessage = ['menu-request', 'menu', 'perform']

// ACA-Py's admin API sends all three with no `~thread`, so each may be alone on its thread. Nobody has to pick an option.
export const actionMenu: ProtocolDefinition = {
  name: 'action-menu',
  versions: ['1.0'],
  source: 'Aries RFC 0509',
  roles: ['requester', 'responder'],
  messages: {
    'menu-request': {
      from: 'requester',
      starts: true,
      after: anyMessage,
      ends: true,
      states: { requester: 'awaiting-root-menu', responder: 'preparing-root-menu' },
    },
    menu: {
      from: 'responder',
      starts: true,
      after: anyMessage,
      ends: true,
      states: { responder: 'awaiting-selection', requester: 'preparing-selection' },
    },
    perform: {
      from: 'requester',
      starts: true,
      after: ['menu', 'perform'],
      ends: true,
      states: { requester: 'done', responder: 'done' },
    },
    'problem-report': {},
  },
  // The chosen action may be a proof, an issuance or anything else, run on the menu's thread.
  hostsAnyProtocol: true,
}
