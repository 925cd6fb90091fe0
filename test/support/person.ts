import { wireReport, type ReportParts } from './reports.ts'

const ISSUE = 'issue-credential/2.0'
const MINUTE_MS = 60_000

function atIssuer(thread: string, id: string, type: string, minute: number, more: ReportParts = {}) {
  const outcome = id.endsWith('.0') ? 'OK (delivered)' : 'OK (handled)'
  return wireReport(id, 'issuer', { thread, type, atMs: minute * MINUTE_MS, outcome, connection_id: 'c-471', ...more })
}

/** User 471, as an issuer and its mediator report them. They connect, fail to be reached, decline, and leave an offer unfetched. */
export const person = [
  atIssuer('connect', 'connect', 'didexchange/1.1/request', 0),
  atIssuer('connect', 'connect-r.0', 'didexchange/1.1/response', 0.01),
  atIssuer('connect', 'connect-c', 'didexchange/1.1/complete', 0.02),
  atIssuer('refused', 'refused.0', `${ISSUE}/offer-credential`, 0.5, {
    outcome: 'ERR (connection c-471 of user 471: ECONNREFUSED)',
    endpoint: 'https://wallet.example',
    tags: { user: '471', ticket: 'HELP-12' },
  }),
  atIssuer('declined', 'declined.0', 'present-proof/2.0/request-presentation', 1),
  atIssuer('declined', 'declined-p', 'present-proof/2.0/problem-report', 1.1, { declined: true }),
  atIssuer('qr', 'qr.0', 'present-proof/2.0/request-presentation', 1.5, {
    outcome: 'OK (offered as a QR code or link)',
    connection_id: undefined,
    tags: { user: '471' },
  }),
  atIssuer('waiting', 'waiting.0', `${ISSUE}/offer-credential`, 2, {
    tags: { user: '471' },
    record_id: 'r-471',
    state: 'offer-sent',
    instance: 'pod-7',
  }),
  wireReport('waiting.1', 'mailbox', { atMs: 2 * MINUTE_MS + 20, outcome: 'PEND (queued)', connection_id: 'm-471' }),
]

/** Threads that are near to that person's, and are not theirs. */
export const others = [
  atIssuer('same-device', 'same-device.0', `${ISSUE}/offer-credential`, 3, { tags: { user: '4710' } }),
  atIssuer('x471x', 'x471x.0', `${ISSUE}/offer-credential`, 4, { connection_id: 'c-9' }),
]
