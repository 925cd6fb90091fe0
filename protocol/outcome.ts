import { remember } from './remember.ts'
import type { Outcome } from './report.ts'

/**
 * - `offered`: shown as a QR code or link, to nobody in particular.
 * - `accepted`: an endpoint acknowledged it.
 * - `written`: to an open connection, whose other end may be gone.
 * - `picked-up`: its recipient fetched it from a queue.
 * - `external`: an external queue took it, whose deliverer tells the agent nothing.
 * - `scheduled`: all that stock ACA-Py says of a delivery.
 */
export type Handover = 'offered' | 'accepted' | 'written' | 'picked-up' | 'external' | 'scheduled'

/** What an outcome's text says. */
export interface OutcomeReading {
  outcome: Outcome
  /** The name of a stock ACA-Py phase, without its `.START` or `.END`. `null` for an RFC 0034 outcome. */
  phase: string | null
  /** Whether the phase shows its handler sending or receiving the message. */
  direction: 'send' | 'receive' | null
  /** A message handler's phase that names the reply being sent, unless its handler is seen to receive the message. */
  namesReply: boolean
  /** One attempt to send or to handle the message starts here. */
  opensAttempt: boolean
  /** The message waits to be picked up. */
  queued: boolean
  /** An attempt failed, and another is to come. */
  retrying: boolean
  /** How the message left its sender or mediator, where the outcome says. */
  handover: Handover | null
  endpoint: string | null
  /** A delivery to the agent's own controller. */
  webhook: boolean
}

const TOKEN = /^\s*(?:(ok)(?:ay)?|(err)(?:or)?|(pend)(?:ing)?)(?![a-z])([\w.-])?/i
const PHASE = /^(.+?)\.(START|END|SUCCESS|FAIL(?:ED|URE)?|ERROR|EXCEPTION)(?:\.(.*))?$/s
const HANDLER_PHASE = /^(\w+Handler\.\w+)\.[A-Z_]+$/
const PHASE_OUTCOMES: Record<string, Outcome> = { START: 'PEND', END: 'OK', SUCCESS: 'OK' }
/** Stock ACA-Py posts this at start, under the handler `ArgParse`, to see that its target answers. */
export const STARTUP_PROBE = 'Successfully_configured_aca-py'
const OPEN_CONNECTION = /\bopen (connection|socket)\b/i
const EXTERNAL_QUEUE = /\bhanded to an external queue\b/i
const HANDOVERS: [RegExp, Handover][] = [
  [/\boffered\b.*\b(out.of.band|qr|link)\b/i, 'offered'],
  [OPEN_CONNECTION, 'written'],
  [/\bpicked.up\b/i, 'picked-up'],
  [/\((delivered|forwarded)\)/i, 'accepted'],
]
// The admin routes that make a message for an invitation, and send nothing.
const OFFERING_PHASE = /^(presentation_exchange_create_request|credential_exchange_create_free_offer)$/
const WEBHOOK = /\/topic\/[\w:.-]+\/?(?:[?#]|$)/

const NOTHING: OutcomeReading = {
  outcome: 'UNKNOWN',
  phase: null,
  direction: null,
  namesReply: false,
  opensAttempt: false,
  queued: false,
  retrying: false,
  handover: null,
  endpoint: null,
  webhook: false,
}

export const readOutcome = remember((text): OutcomeReading => {
  const token = TOKEN.exec(text)
  // A phase's name may begin like a token, as in `error_report.START`.
  const phase = token && !token[4] ? null : readPhase(text.trim())
  if (phase) return phase
  if (!token) return text === STARTUP_PROBE ? { ...NOTHING, outcome: 'OK' } : NOTHING
  if (token[2]) return { ...NOTHING, outcome: 'ERR' }
  // The ACA-Py plugin used to call this `PEND`, though the agent's part is over.
  if (EXTERNAL_QUEUE.test(text)) return { ...NOTHING, outcome: 'OK', handover: 'external' }
  if (token[1]) return { ...NOTHING, outcome: 'OK', handover: HANDOVERS.find(([says]) => says.test(text))?.[1] ?? null }
  const retrying = /\bretr(y|ies|ying)\b/i.test(text)
  const queued = !retrying && /\b(en)?queue|\bpick(ed)?[ -]?up\b/i.test(text)
  return {
    ...NOTHING,
    outcome: 'PEND',
    opensAttempt: /^\W*\w+\W+(sending|handling)\b/i.test(text),
    retrying,
    queued,
    // A queue hands a message out, and keeps it until its recipient acknowledges it.
    handover: queued && OPEN_CONNECTION.test(text) ? 'written' : null,
  }
})

function readPhase(text: string): OutcomeReading | null {
  const handlerPhase = HANDLER_PHASE.exec(text)?.[1]
  const match = PHASE.exec(text)
  if (!match) return handlerPhase ? { ...NOTHING, outcome: 'OK', phase: handlerPhase, namesReply: true } : null

  const [, phase = '', edge = '', rest] = match
  const isDelivery = phase === 'OutboundTransportManager.DELIVER'
  const isDispatch = phase.startsWith('Dispatcher.')
  const isSend = phase.startsWith('OutboundTransportManager.') || /^(credential|presentation)_exchange_/.test(phase)
  const endpoint = (isDelivery && rest) || null
  return {
    ...NOTHING,
    outcome: PHASE_OUTCOMES[edge] ?? 'ERR',
    phase,
    direction: isDispatch ? 'receive' : isSend ? 'send' : null,
    namesReply: handlerPhase !== undefined && !handlerPhase.endsWith('.handle'),
    opensAttempt: edge === 'START' && (isDelivery || isDispatch),
    handover: isDelivery ? 'scheduled' : OFFERING_PHASE.test(phase) ? 'offered' : null,
    endpoint,
    webhook: endpoint !== null && WEBHOOK.test(endpoint),
  }
}
