import { appendTo } from '../../../../protocol/append-to.ts'
import { reportIdentity } from '../../../../protocol/identity.ts'
import { causeOf } from '../../../reconstruct/model/cause.ts'
import { newsTimesOf, type HeardReport } from '../../../reconstruct/model/heard-report.ts'
import type { Hop, Message, Thread } from '../../../reconstruct/model/thread.ts'
import { NOTHING, type Match, type ThreadCondition } from './condition.ts'

interface Place {
  message: Message
  hop: Hop
}

function hasRecovered({ message, hop }: Place): boolean {
  if (hop.outcome === 'OK' || hop.errorRole === 'overruled') return true
  return hop.outcome === 'PEND' && hop.kind !== 'receive' && message.arrived
}

/** A webhook's failure is the finding `controller-unreachable`, which has a rule of its own. */
function isLiveError({ report, imported }: HeardReport): boolean {
  return report.outcome === 'ERR' && !imported && !report.operator?.webhookTopic
}

/** An error on a problem report still alerts, unless that report is about an error which has alerted already. */
function causeBehind({ message, hop }: Place, { findings }: Thread): Pick<Match, 'causedBy' | 'isExplained'> {
  if (hop.errorRole !== 'symptom' && hop.errorRole !== 'follow-up') return {}
  const faults = findings.filter(({ severity }) => severity === 'fault')
  if (hop.errorRole === 'symptom')
    return {
      causedBy: (faults.find(({ messageId }) => messageId === message.id) ?? faults[0])?.text,
      isExplained: true,
    }
  const cause = faults.find(({ kind, messageId }) => kind !== 'handler-error' || messageId !== message.id)
  return {
    causedBy: cause?.text,
    isExplained: cause?.kind === 'handler-error' && cause.messageId !== null && cause === faults[0],
  }
}

/** By the id that a report would name, and its text. */
function hopsWithErrors({ messages }: Thread): Map<string, Place[]> {
  const places = new Map<string, Place[]>()
  for (const message of messages) {
    // The recipient comes first, since a bare id is the recipient's unless the sender is a stock ACA-Py.
    for (const hop of message.hops.toReversed()) {
      for (const text of new Set(hop.reports.filter(({ outcome }) => outcome === 'ERR').map(({ text }) => text))) {
        for (const key of [`${message.id}\n${text}`, `${message.id}.${hop.position}\n${text}`]) {
          appendTo(places, key, { message, hop })
        }
      }
    }
  }
  return places
}

/** Each `ERR` report, on a hop or not. */
export const errorCondition: ThreadCondition = {
  atOnce({ kind, thread, reports }) {
    if (!reports.some(isLiveError)) return NOTHING
    const places = hopsWithErrors(thread)
    return reports.filter(isLiveError).map((heard) => {
      const { report } = heard
      const timesMs = [...newsTimesOf(heard)]
      const heardMs = timesMs.reduce((latestMs, ms) => Math.max(latestMs, ms), heard.receivedAtMs)
      const { messageId, threadId, handler, text, type, operator } = report
      const place = places.get(`${messageId}\n${text}`)?.find(({ hop }) => handler === null || hop.handler === handler)
      const isHarmless = place?.hop.reports.every((shown) => shown.text !== text || shown.harmless)
      // Any other error has a thread's page to name its replica.
      const replica = kind === 'loose' && operator?.instance ? ` on the replica ${operator.instance}` : ''
      return {
        // A handler gets another name once a second tenant with its label has reported.
        identity: reportIdentity({ ...report, handler: heard.label ?? handler }),
        handler,
        cause: causeOf(text, [threadId, place?.message.id ?? messageId]),
        text: text + replica,
        message: place?.message,
        type,
        heardMs,
        ...(report.atMs === null && { postings: { count: timesMs.length, lastMs: heardMs } }),
        isRecovered: place ? hasRecovered(place) : kind === 'thread' && thread.status !== 'error',
        ...(place && causeBehind(place, thread)),
        ...(isHarmless && { isExplained: true }),
      }
    })
  },
}
