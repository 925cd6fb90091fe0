import { readOutcome } from '../../../protocol/outcome.ts'
import type { Outcome, Report } from '../../../protocol/report.ts'
import { parseTypeUri } from '../../../protocol/type-uri.ts'
import { isAlias } from '../../reconstruct/model/aliases.ts'
import { causeOf } from '../../reconstruct/model/cause.ts'
import { isAbandoned } from '../../reconstruct/stages/record-states.ts'
import { heardBetween } from '../../reconstruct/stages/thread-times.ts'
import { isWebhook } from '../../reconstruct/stages/webhooks.ts'
import { identityHash, type FiledReport } from '../filing/filed-report.ts'

/** Stands in for a report of a long thread: enough to file it, to count it, and to decide whether to read it whole. */
export interface Outline extends Pick<FiledReport, 'anchor' | 'members' | 'joinsIfKnown' | 'size' | 'receivedAtMs'> {
  identity: string
  /** The reports with one subject are judged together: a message's, or one handler's side events of one type. */
  subject: string
  messageId: string | null
  handler: string | null
  outcome: Outcome
  atMs: number
  /** The time from which the report would make its thread age. */
  lastHeardMs: number
  /** What went wrong, in words that like reports share. */
  trouble: string | null
}

function troubleIn({ outcome, text, type, messageId, threadId, details, operator }: Report): string | null {
  if (outcome === 'ERR') return causeOf(text, [threadId, messageId])
  if (type !== null && parseTypeUri(type)?.generic === 'problem-report') return `problem ${details?.problemCode}`
  if (operator?.verified === false) return 'not verified'
  return isAbandoned(operator?.state) ? 'abandoned' : null
}

export function isWhole(report: FiledReport | Outline): report is FiledReport {
  return 'report' in report
}

export function outlineOf(filed: FiledReport | Outline): Outline {
  if (!isWhole(filed)) return filed
  const { report, anchor, members, joinsIfKnown, size, receivedAtMs, heardAtMs } = filed
  const { messageId, handler, type, outcome, text } = report
  return {
    anchor,
    members,
    joinsIfKnown,
    size,
    receivedAtMs,
    identity: identityHash(report),
    subject:
      messageId === null
        ? `\n${handler}\n${type}`
        : ([members[0], joinsIfKnown].find((id) => id && !isAlias(id)) ?? anchor),
    messageId,
    handler,
    outcome,
    atMs: report.atMs ?? heardAtMs,
    lastHeardMs: isWebhook({ report, reading: readOutcome(text) }) ? 0 : heardBetween([filed]).lastMs,
    trouble: troubleIn(report),
  }
}
