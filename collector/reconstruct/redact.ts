import { endsProtocol } from '../../protocol/catalogue/turn.ts'
import { readHopId } from '../../protocol/hop-id.ts'
import { readOperatorFields } from '../../protocol/operator-fields.ts'
import { readOutcome } from '../../protocol/outcome.ts'
import type { Report } from '../../protocol/report.ts'
import { parseTypeUri } from '../../protocol/type-uri.ts'
import { escapeRegExp } from '../base/text.ts'
import { bareOutcome } from './bare-outcome.ts'
import type { HeardReport } from './model/heard-report.ts'
import { pseudonymOf, shortPseudonymOf } from './model/pseudonym.ts'
import { isAbandoned } from './stages/record-states.ts'
import { isWebhook } from './stages/webhooks.ts'

// What others may see of a report. Each copy is built from a list of what stays, so a field that nobody has thought of
// is left out.

const WARNING = { attachmentFormats: [], supplementTypes: [], goalCode: null, problemCode: 'w.m' }
const MASK = '…'
/** Agents name a connection in an error's text, at times without giving it in its field. */
const NAMED_CONNECTION = /(?<=\bconnection(?:[ _]?id)?[ :='"]{1,3})(?=[\w-]*\d)[\w-]+/gi

function isMediators(report: Report): boolean {
  if (report.messageId === null) return Boolean(report.operator?.queueId)
  return Boolean(readHopId(report)?.position) || parseTypeUri(report.type ?? '')?.generic === 'forward'
}

/** Whether it tells of a message on its way, and not of its agent's records or webhooks. */
function isOfHop(report: Report): boolean {
  const { messageId, text, outcome, operator } = report
  if (isWebhook({ report, reading: readOutcome(text) })) return false
  if (outcome === 'OK' && isAbandoned(operator?.state)) return false
  return messageId !== null || Boolean(operator?.queueId)
}

function withFields(report: Report, fields: Record<string, unknown>): Report {
  const given = Object.entries(fields).filter(([, value]) => value !== null && value !== undefined)
  const extra = given.length ? Object.fromEntries(given) : null
  return { ...report, extra, operator: extra && readOperatorFields(extra) }
}

/** The ids and tags that its operator knows the thread by. */
function ownIdsIn({ operator }: Report): string[] {
  const { connectionId, recordId, queueId, traceparent, tags } = operator ?? {}
  const values = (tags ?? []).map(([, value]) => value)
  return [connectionId, recordId, queueId, traceparent, ...values].flatMap((id) => id || [])
}

/** The report without those, in its fields or its outcome. */
function withoutOwnIds(report: Report): Report {
  const { queueId, instance, declined } = report.operator ?? {}
  const text = withoutWords(report.text, ownIdsIn(report))
  return withFields({ ...report, text }, { queue_id: queueId && pseudonymOf(queueId), instance, declined })
}

function withoutWords(text: string, ids: string[]): string {
  return ids.reduce(withoutWord, text.replace(NAMED_CONNECTION, MASK))
}

/** Masks an id, but not where a short one is part of another word. */
function withoutWord(text: string, id: string): string {
  if (!text.includes(id)) return text
  if (id.length >= 8) return text.replaceAll(id, MASK)
  return text.replace(new RegExp(`(?<=\\W)${escapeRegExp(id)}(?!\\w)`, 'g'), MASK)
}

/** Only the hop: which message, when, and the outcome's token. */
function bareHop(report: Report): Report {
  const { queueId, instance, declined, tenant } = report.operator ?? {}
  const isProblemReport = parseTypeUri(report.type ?? '')?.generic === 'problem-report'
  const hop: Report = {
    messageId: report.messageId,
    threadId: report.threadId,
    // A problem report may have nothing else that leads to its thread.
    parentThreadId: isProblemReport ? report.parentThreadId : null,
    handler: report.handler,
    type: report.type,
    atMs: report.atMs,
    elapsedMs: report.elapsedMs,
    outcome: report.outcome,
    text: bareOutcome(report),
    endpoint: null,
    // A warning must not read as the end of the protocol.
    details: endsProtocol(report.details?.problemCode ?? null) ? null : WARNING,
    operator: null,
    extra: null,
  }
  return withFields(hop, {
    queue_id: queueId && pseudonymOf(queueId),
    instance: instance && shortPseudonymOf(instance),
    tenant: tenant && shortPseudonymOf(tenant),
    declined,
  })
}

/**
 * A report as these tenants may see it: their own as it is, a shared mediator's without its ids, and of anyone else's
 * only the hop. `undefined` if they may see none of it.
 */
export function redactFor<Heard extends HeardReport>(tenants: readonly string[], heard: Heard): Heard | undefined {
  const { report } = heard
  const tenant = report.operator?.tenant ?? null
  if (tenant !== null && tenants.includes(tenant)) return heard
  if (!isOfHop(report)) return undefined
  if (tenant !== null || !isMediators(report)) return { ...heard, report: bareHop(report) }
  return { ...heard, report: withoutOwnIds(report), hiddenConnectionId: report.operator?.connectionId ?? undefined }
}

/**
 * One thread's reports as they may be sent to another party: its hops, with none of the operator's own fields, and with
 * those fields' values masked in every outcome.
 */
export function redactForOutsider<Heard extends HeardReport>(heard: Heard[]): Heard[] {
  const reports = heard.map(({ report }) => report)
  const ownWords = [...new Set(reports.flatMap(ownWordsIn))].sort((a, b) => b.length - a.length)
  const queuedAs = new Map(
    reports.filter(({ messageId }) => messageId !== null).map((one) => [one.operator?.queueId, one]),
  )
  return heard.flatMap((one) => {
    const { report } = one
    // A report that knows its message only by the queue's id takes its place from the report that queued it.
    const hop = report.messageId === null ? queuedAs.get(report.operator?.queueId) : report
    if (!hop || !isOfHop(report)) return []
    const { messageId, threadId, handler, type } = hop
    const text = withoutWords(report.text, ownWords)
    return { ...one, report: { ...report, messageId, threadId, handler, type, text, operator: null, extra: null } }
  })
}

function ownWordsIn(report: Report): string[] {
  const { tenant, instance, recordError } = report.operator ?? {}
  return [...ownIdsIn(report), tenant, instance, recordError].flatMap((word) => word || [])
}
