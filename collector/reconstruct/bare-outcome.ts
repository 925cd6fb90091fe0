import { readOutcome, type Handover, type OutcomeReading } from '../../protocol/outcome.ts'
import type { Report } from '../../protocol/report.ts'
import { NO_HANDLER, NO_SUCH_RECORD, NO_WAY } from './stages/excuses.ts'
import { ENDS_HANDLING, REFUSES_REPEAT } from './stages/repeats.ts'

const STOCK_PHASE = /^((Dispatcher|OutboundTransportManager|\w+Handler)\.\w+|(credential|presentation)_exchange_\w+)$/

const HANDOVERS: Record<Handover, string> = {
  offered: 'offered as a QR code or link',
  accepted: 'delivered',
  written: 'written to an open connection',
  'picked-up': 'picked up',
  external: 'handed to an external queue',
  scheduled: '',
}

/** The errors that healthy traffic gives. Without these words, one that did no harm would fail its thread. */
const EXCUSES: [RegExp, string][] = [
  [NO_SUCH_RECORD, 'not found'],
  [NO_HANDLER, 'message type is not supported'],
  [REFUSES_REPEAT, 'duplicate'],
  [/dropped at shutdown/, 'dropped at shutdown'],
  [/undeliverable/, 'undeliverable'],
]

function phrasesFor(
  { text, endpoint }: Pick<Report, 'text' | 'endpoint'>,
  reading: OutcomeReading,
): (string | false)[] {
  const { outcome, opensAttempt, retrying, queued, handover } = reading
  if (outcome === 'ERR')
    return [
      endpoint === null && NO_WAY.test(text) && 'no endpoint',
      ...EXCUSES.map(([says, it]) => says.test(text) && it),
    ]
  return [
    opensAttempt && (/^\W*\w+\W+sending/i.test(text) ? 'sending' : 'handling'),
    retrying && 'will retry',
    queued && 'queued',
    handover !== null && HANDOVERS[handover],
    outcome === 'OK' && handover !== 'accepted' && ENDS_HANDLING.test(text) && 'handled',
  ]
}

/**
 * An outcome with none of its agent's own words: its token, and fixed phrases for what a verdict rests on. So
 * `ERR (wallet 7c1e is locked)` gives `ERR`, and `PEND (queued for Alice)` gives `PEND (queued)`.
 */
export function bareOutcome(report: Pick<Report, 'text' | 'endpoint'>): string {
  const reading = readOutcome(report.text)
  const { outcome, phase } = reading
  if (outcome === 'UNKNOWN') return ''
  if (phase !== null) {
    const edge = /^\.[A-Z_]+/.exec(report.text.trim().slice(phase.length))?.[0]
    if (STOCK_PHASE.test(phase)) return phase + edge
    return `phase.${{ PEND: 'START', OK: 'END', ERR: 'FAIL' }[outcome]}`
  }
  const phrases = phrasesFor(report, reading).filter(Boolean)
  return phrases.length ? `${outcome} (${phrases.join(', ')})` : outcome
}
